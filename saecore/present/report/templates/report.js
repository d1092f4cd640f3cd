for (const place of document.querySelectorAll(".chart")) {
  const figure = JSON.parse(place.firstElementChild.textContent);
  Plotly.newPlot(place, figure.data, figure.layout, CONFIG);
}
