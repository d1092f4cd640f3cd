"""The parts of the pages, in a folder for each page. The scripts in pages/ put them in order."""
