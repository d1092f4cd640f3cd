"""Codes of NACE Rev. 2 with shortened names, by sector. They only label the synthetic enterprises."""

from collections.abc import Mapping

import pandas as pd

_SERVICE_CLASSES = {
    "Transport": """49.31 Urban transit; 49.32 Taxis; 49.39 Coach services; 49.41 Road freight; 49.42 Removals;
        50.20 Sea freight; 51.10 Passenger flights; 52.10 Warehousing; 52.21 Land transport support;
        52.24 Cargo handling; 52.29 Freight forwarding; 53.20 Couriers""",
    "Hospitality": """55.10 Hotels; 55.20 Holiday lets; 55.30 Campsites; 56.10 Restaurants; 56.21 Event catering;
        56.29 Canteens; 56.30 Bars""",
    "Information": """58.11 Book publishing; 58.13 Newspapers; 58.29 Software publishing; 59.11 Film production;
        60.10 Radio; 61.10 Wired telecoms; 61.20 Wireless telecoms; 62.01 Programming; 62.02 IT consultancy;
        62.09 Other IT services; 63.11 Data hosting; 63.12 Web portals""",
    "Real estate": "68.10 Property trading; 68.20 Property letting; 68.31 Estate agents; 68.32 Property management",
    "Professional": """69.10 Legal services; 69.20 Accounting; 70.21 Public relations; 70.22 Management consultancy;
        71.11 Architects; 71.12 Engineering; 71.20 Technical testing; 73.11 Advertising agencies;
        73.20 Market research; 74.10 Design; 74.20 Photography; 74.30 Translation""",
    "Support": """77.11 Car rental; 77.32 Construction plant hire; 78.10 Recruitment; 78.20 Temporary staffing;
        79.11 Travel agencies; 79.12 Tour operators; 80.10 Private security; 81.21 Building cleaning;
        81.30 Landscaping; 82.20 Call centres; 82.30 Trade fairs; 82.92 Packaging""",
}

_DIVISIONS = {
    "Industry": """08 Quarrying; 10 Food; 11 Beverages; 13 Textiles; 14 Clothing; 15 Leather; 16 Wood; 17 Paper;
        18 Printing; 20 Chemicals; 21 Pharmaceuticals; 22 Rubber and plastics; 23 Mineral products; 24 Basic metals;
        25 Metal products; 26 Electronics; 27 Electrical equipment; 28 Machinery; 29 Motor vehicles;
        30 Other transport equipment; 31 Furniture; 32 Other manufacturing; 33 Machinery repair""",
    "Utilities and construction": """35 Energy supply; 36 Water supply; 37 Sewerage; 38 Waste; 41 Building;
        42 Civil engineering; 43 Specialised construction""",
    "Trade": "45 Motor trade; 46 Wholesale; 47 Retail",
    "Transport and hospitality": """49 Land transport; 50 Water transport; 51 Air transport; 52 Warehousing;
        53 Post and couriers; 55 Accommodation; 56 Food service""",
    "Information": """58 Publishing; 59 Film and music; 60 Broadcasting; 61 Telecommunications; 62 IT services;
        63 Information services""",
    "Business services": """68 Real estate; 69 Legal and accounting; 70 Management consultancy;
        71 Architecture and engineering; 73 Advertising; 74 Other professional services; 77 Rental and leasing;
        78 Employment services; 79 Travel agencies; 80 Security""",
    "Other services": """72 Research; 75 Veterinary services; 81 Building services; 82 Office support; 85 Education;
        86 Health; 87 Residential care; 90 Arts; 93 Sport and recreation; 95 Repair of goods; 96 Personal services""",
}

_SECTIONS = {
    "C": "10 Food; 16 Wood; 20 Chemicals; 25 Metal products; 28 Machinery",
    "F": "41 Building; 42 Civil engineering; 43 Specialised construction",
    "G": "45 Motor trade; 46 Wholesale; 47 Retail",
    "H": "49 Land transport; 52 Warehousing",
    "J": "58 Publishing; 61 Telecommunications; 62 IT services",
}


def _table(sectors: Mapping[str, str]) -> pd.DataFrame:
    rows = [(*entry.strip().split(" ", 1), sector) for sector, text in sectors.items() for entry in text.split(";")]
    return pd.DataFrame(rows, columns=["activity", "activity_name", "sector"])


SERVICE_CLASSES = _table(_SERVICE_CLASSES)
DIVISIONS = _table(_DIVISIONS)
SERVICE_DIVISIONS = _table(
    {sector: _DIVISIONS[sector] for sector in ("Transport and hospitality", "Information", "Business services")}
)
SECTIONS = _table(_SECTIONS).set_axis(["division", "division_name", "section"], axis="columns")
ACTIVITY_DOMAINS = {"frame.domain": "activity", "frame.label": "activity_name", "frame.region": "sector"}
