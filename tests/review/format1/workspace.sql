-- A format 1 workspace with one review of synthetic data. Every release must open it, so never change it.
PRAGMA application_id = 1396786499;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE history (
        review TEXT NOT NULL, position INTEGER NOT NULL, entry TEXT NOT NULL, PRIMARY KEY (review, position)
        ) WITHOUT ROWID;
INSERT INTO "history" VALUES('z3zAgC3g6rJVD372p1sR0dNNGN-Q-bKE',0,'{"time":"2026-12-20T03:11:28Z","kind":"files","author":"","text":"areas.csv: absent → f18d4d80ec5e2b1dbb373a2961e63d7b9bdaf29d52429e32018c71b40281de5c","domain":null,"period":null,"sign_off":null}');
INSERT INTO "history" VALUES('z3zAgC3g6rJVD372p1sR0dNNGN-Q-bKE',1,'{"time":"2026-12-20T03:11:28Z","kind":"settings","author":"","text":"title: absent → Format 1 (synthetic)\nareas.file: absent → areas.csv\nareas.domain: absent → domain\nareas.estimate: absent → estimate\nareas.variance: absent → variance\nareas.region: absent → region\nareas.period: absent → period\narea_model.scale: absent → identity\nscenarios.ml: absent → defined\nscenarios.ml.area_model.method: absent → ml","domain":null,"period":null,"sign_off":null}');
INSERT INTO "history" VALUES('z3zAgC3g6rJVD372p1sR0dNNGN-Q-bKE',2,'{"time":"2026-12-20T03:11:28Z","kind":"results","author":"","text":"48 estimates.","domain":null,"period":null,"sign_off":null}');
INSERT INTO "history" VALUES('z3zAgC3g6rJVD372p1sR0dNNGN-Q-bKE',3,'{"time":"2026-12-20T03:11:28Z","kind":"workspace","author":"","text":"Changed the disclosure rules.","domain":null,"period":null,"sign_off":null}');
INSERT INTO "history" VALUES('z3zAgC3g6rJVD372p1sR0dNNGN-Q-bKE',4,'{"time":"2026-12-20T03:11:28Z","kind":"decisions","author":"Analyst","text":"estimator: the default → EBLUP\nbenchmarking: none → MSE-weighted, to the Direct total, by region\nestimator of 01: absent → Direct (Large sample)\nstatus of =1+1 in 2024: absent → Suppress (Under query)","domain":null,"period":null,"sign_off":null}');
INSERT INTO "history" VALUES('z3zAgC3g6rJVD372p1sR0dNNGN-Q-bKE',5,'{"time":"2026-12-20T03:11:28Z","kind":"comment","author":"Analyst","text":"Check next year","domain":"NA","period":null,"sign_off":null}');
INSERT INTO "history" VALUES('z3zAgC3g6rJVD372p1sR0dNNGN-Q-bKE',6,'{"time":"2026-12-20T03:11:28Z","kind":"sign-off","author":"Chair","text":"Signed off, with the seal eae7d226afe88505b39ebfc8fc3904f5775e8a1fc2f69cd270ccb3bd65dc3691.","domain":null,"period":null,"sign_off":{"name":"Chair","time":"2026-12-20T03:11:28Z","study":"format = 1\ntitle = \"Format 1 (synthetic)\"\n\n[areas]\nfile = \"areas.csv\"\ndomain = \"domain\"\nestimate = \"estimate\"\nvariance = \"variance\"\nregion = \"region\"\nperiod = \"period\"\n\n[area_model]\nscale = \"identity\"\n\n[scenarios.ml.area_model]\nmethod = \"ml\"\n","files":{"areas.csv":"f18d4d80ec5e2b1dbb373a2961e63d7b9bdaf29d52429e32018c71b40281de5c"},"decisions":{"scenario":"base","estimator":"eblup","overrides":[{"domain":"01","period":null,"reason":"Large sample","estimator":"direct"}],"rulings":[{"domain":"=1+1","period":"2024","reason":"Under query","status":"suppress"}],"benchmark":{"method":"mse","target":"direct","level":"region"}},"published":"\"period\",\"domain\",\"label\",\"region\",\"estimator\",\"estimate\",\"rmse\",\"rrmse\",\"ci_low\",\"ci_high\",\"quality\",\"basis\",\"status\",\"synthetic\",\"fallback\"\n\"2023\",\"01\",\"01\",\"N\",\"direct\",33.30070952817119,2.000266060468771,0.06006677001211097,29.380260090154582,37.2211589661878,\"good\",\"design\",\"publish\",false,false\n\"2023\",\"1\",\"1\",\"N\",\"eblup\",53.08143275170148,9.274305998858654,0.17471845649383635,34.90412701233475,71.25873849106821,\"sufficient\",\"model\",\"caution\",false,false\n\"2023\",\"''''=x\",\"''''=x\",\"S\",\"eblup\",88.38329572841164,5.022730603363356,0.0568289580284202,78.53892464177233,98.22766681505095,\"good\",\"model\",\"publish\",false,false\n\"2023\",\"''=1+1\",\"''=1+1\",\"S\",\"eblup\",,,,,,\"unreliable\",\"model\",\"suppress\",false,false\n\"2023\",\"NA\",\"NA\",\"N\",\"eblup\",70.70119105346069,3.998394626392657,0.05655342670775195,62.8644815897526,78.53790051716878,\"good\",\"model\",\"publish\",false,false\n\"2023\",\"Š\",\"Š\",\"S\",\"eblup\",63.894860298508334,3.0068319409786195,0.04705905806712932,58.00157798662558,69.7881426103911,\"good\",\"model\",\"publish\",false,false\n\"2024\",\"01\",\"01\",\"N\",\"direct\",36.63716503091261,2.0002175747933437,0.054595315251757606,32.716810623073606,40.55751943875162,\"good\",\"design\",\"publish\",false,false\n\"2024\",\"1\",\"1\",\"N\",\"eblup\",58.282253665273416,9.322578204752354,0.15995569180103736,40.01033614090073,76.5541711896461,\"good\",\"model\",\"publish\",false,false\n\"2024\",\"''''=x\",\"''''=x\",\"S\",\"eblup\",97.6356703138787,5.019556770632097,0.05141109549916797,87.79751982508563,107.47382080267178,\"good\",\"model\",\"publish\",false,false\n\"2024\",\"''=1+1\",\"''=1+1\",\"S\",\"eblup\",,,,,,\"sufficient\",\"model\",\"suppress\",false,false\n\"2024\",\"NA\",\"NA\",\"N\",\"eblup\",77.87224797048066,3.997791769129043,0.05133782410704905,70.03672008529706,85.70777585566425,\"good\",\"model\",\"publish\",false,false\n\"2024\",\"Š\",\"Š\",\"S\",\"eblup\",70.3346452508294,3.005511722040376,0.042731597085931626,64.4439505205173,76.22533998114149,\"good\",\"model\",\"publish\",false,false\n","results_hash":"91df9be1fc8312843776a5bad16928d55bd742c2bce935dcbfdd16e8142dcf49","history_hash":"2eb6e4e8ede645bded2e7a99058ddc075ca6c5a7020e6c0e1bafeb1d9629cc92","seal":"eae7d226afe88505b39ebfc8fc3904f5775e8a1fc2f69cd270ccb3bd65dc3691"}}');
CREATE TABLE results (review TEXT NOT NULL, name TEXT NOT NULL, text TEXT NOT NULL, PRIMARY KEY (review, name));
INSERT INTO "results" VALUES('z3zAgC3g6rJVD372p1sR0dNNGN-Q-bKE','estimated.toml','format = 1
title = "Format 1 (synthetic)"

[areas]
file = "areas.csv"
domain = "domain"
estimate = "estimate"
variance = "variance"
region = "region"
period = "period"

[area_model]
scale = "identity"

[scenarios.ml.area_model]
method = "ml"
');
INSERT INTO "results" VALUES('z3zAgC3g6rJVD372p1sR0dNNGN-Q-bKE','estimates.csv','"scenario","period","domain","estimator","estimate","rmse","rrmse","ci_low","ci_high","quality","basis","note","fallback","synthetic"
"base","2023","01","direct",33.333333333333336,2,0.06,29.41340536425323,37.25326130241344,"good","design","",false,false
"base","2023","01","eblup",33.58144276403126,1.9999802165117666,0.059556113492953464,29.661553569875576,37.50133195818694,"good","model","",false,false
"base","2023","1","direct",52.5,9.486832980505138,0.18070158058105024,33.90614903086315,71.09385096913685,"sufficient","design","",false,false
"base","2023","1","eblup",53.77898010536036,9.248036518627568,0.17196377656306241,35.653161601139146,71.90479860958158,"sufficient","model","",false,false
"base","2023","''''=x","direct",90.7,5,0.05512679162072767,80.90018007729974,100.49981992270027,"good","design","",false,false
"base","2023","''''=x","eblup",88.97231887562627,4.988073219792207,0.0560632035090037,79.1958750125848,98.74876273866774,"good","model","",false,false
"base","2023","''=1+1","direct",40.1,15.811388300841896,0.39429896012074556,9.110248384771925,71.08975161522808,"unreliable","design","",false,false
"base","2023","''=1+1","eblup",47.41770661527634,14.08394535614435,0.29701869536657416,19.813680957003267,75.0217322735494,"sufficient","model","",false,false
"base","2023","NA","direct",71.25,4,0.056140350877192984,63.41014406183979,79.08985593816021,"good","design","",false,false
"base","2023","NA","eblup",70.83144317760102,3.99627250979242,0.05641947037239189,62.998892986000385,78.66399336920165,"good","model","",false,false
"base","2023","Š","direct",64.2,3,0.04672897196261682,58.32010804637984,70.07989195362016,"good","design","",false,false
"base","2023","Š","eblup",64.10782174961759,2.999280870747302,0.04678494431555372,58.22933926343294,69.98630423580224,"good","model","",false,false
"base","2024","01","direct",36.66666666666667,2,0.054545454545454536,32.746738697586565,40.58659463574678,"good","design","",false,false
"base","2024","01","eblup",36.88994986715011,1.9998008376604994,0.05420990933471799,32.9704122490825,40.809487485217716,"good","model","",false,false
"base","2024","1","direct",57.75000000000001,9.486832980505138,0.16427416416459112,39.15614903086316,76.34385096913685,"good","design","",false,false
"base","2024","1","eblup",58.92025178289866,9.300721627144329,0.15785271355279276,40.69117236346301,77.14933120233431,"good","model","",false,false
"base","2024","''''=x","direct",99.77000000000001,5,0.05011526510975243,89.97018007729974,109.56981992270028,"good","design","",false,false
"base","2024","''''=x","eblup",98.18709799387346,4.989176052950439,0.050812949510553276,88.40849261756091,107.96570337018602,"good","model","",false,false
"base","2024","''=1+1","direct",44.11000000000001,15.811388300841896,0.3584536001097686,13.12024838477193,75.09975161522809,"unreliable","design","",false,false
"base","2024","''=1+1","eblup",51.14075078568957,14.427305681893996,0.2821097746951949,22.86375125522725,79.41775031615188,"sufficient","model","",false,false
"base","2024","NA","direct",78.375,4,0.051036682615629984,70.53514406183979,86.21485593816021,"good","design","",false,false
"base","2024","NA","eblup",77.99002195444774,3.9960565959476155,0.05123804937869648,70.15789494620668,85.8221489626888,"good","model","",false,false
"base","2024","Š","direct",70.62,3,0.04248088360237893,64.74010804637985,76.49989195362016,"good","design","",false,false
"base","2024","Š","eblup",70.5338754651662,2.998901137586469,0.042517175156035536,64.65613724230053,76.41161368803188,"good","model","",false,false
"ml","2023","01","direct",33.333333333333336,2,0.06,29.41340536425323,37.25326130241344,"good","design","",false,false
"ml","2023","01","eblup",33.63575230083477,2.002424824822174,0.059532630842107796,29.71107176243438,37.560432839235155,"good","model","",false,false
"ml","2023","1","direct",52.5,9.486832980505138,0.18070158058105024,33.90614903086315,71.09385096913685,"sufficient","design","",false,false
"ml","2023","1","eblup",54.02619002545504,9.332500504547008,0.17274030428852927,35.73482515084102,72.31755490006906,"sufficient","model","",false,false
"ml","2023","''''=x","direct",90.7,5,0.05512679162072767,80.90018007729974,100.49981992270027,"good","design","",false,false
"ml","2023","''''=x","eblup",88.63536480520456,5.01683325552966,0.05660080788921261,78.80255230792359,98.46817730248553,"good","model","",false,false
"ml","2023","''=1+1","direct",40.1,15.811388300841896,0.39429896012074556,9.110248384771925,71.08975161522808,"unreliable","design","",false,false
"ml","2023","''=1+1","eblup",48.39123669575324,14.104425651696681,0.29146652606492424,20.747070395804865,76.03540299570162,"sufficient","model","",false,false
"ml","2023","NA","direct",71.25,4,0.056140350877192984,63.41014406183979,79.08985593816021,"good","design","",false,false
"ml","2023","NA","eblup",70.75163001769234,4.012881853225818,0.0567178714076601,62.88652611115538,78.61673392422928,"good","model","",false,false
"ml","2023","Š","direct",64.2,3,0.04672897196261682,58.32010804637984,70.07989195362016,"good","design","",false,false
"ml","2023","Š","eblup",64.0920555847035,3.0069851725086583,0.04691665987424374,58.19847294454057,69.98563822486643,"good","model","",false,false
"ml","2024","01","direct",36.66666666666667,2,0.054545454545454536,32.746738697586565,40.58659463574678,"good","design","",false,false
"ml","2024","01","eblup",36.93840373617735,2.001710037790444,0.0541904856551767,33.01512415461577,40.86168331773893,"good","model","",false,false
"ml","2024","1","direct",57.75000000000001,9.486832980505138,0.16427416416459112,39.15614903086316,76.34385096913685,"good","design","",false,false
"ml","2024","1","eblup",59.151350063099855,9.380156034803203,0.15857890014001197,40.766582065519536,77.53611806068017,"good","model","",false,false
"ml","2024","''''=x","direct",99.77000000000001,5,0.05011526510975243,89.97018007729974,109.56981992270028,"good","design","",false,false
"ml","2024","''''=x","eblup",97.87701432700541,5.012737299502705,0.05121465273506644,88.05222975601954,107.70179889799128,"good","model","",false,false
"ml","2024","''=1+1","direct",44.11000000000001,15.811388300841896,0.3584536001097686,13.12024838477193,75.09975161522809,"unreliable","design","",false,false
"ml","2024","''=1+1","eblup",52.13666044909617,14.474938766567076,0.27763455967226247,23.766301788202068,80.50701910999027,"sufficient","model","",false,false
"ml","2024","NA","direct",78.375,4,0.051036682615629984,70.53514406183979,86.21485593816021,"good","design","",false,false
"ml","2024","NA","eblup",77.91635755485936,4.009393143446208,0.05145765625174757,70.05809139384296,85.77462371587576,"good","model","",false,false
"ml","2024","Š","direct",70.62,3,0.04248088360237893,64.74010804637985,76.49989195362016,"good","design","",false,false
"ml","2024","Š","eblup",70.51895802879312,3.0049889722712724,0.04261249820288504,64.62928786920139,76.40862818838485,"good","model","",false,false
');
INSERT INTO "results" VALUES('z3zAgC3g6rJVD372p1sR0dNNGN-Q-bKE','domains.csv','"scenario","period","domain","label","region","n_frame","n_sample","n_source","n_overlap","coverage","weight_cv","balance","score"
"base","2023","01","01","N",,,,,,,,
"base","2023","1","1","N",,,,,,,,
"base","2023","''''=x","''''=x","S",,,,,,,,
"base","2023","''=1+1","''=1+1","S",,,,,,,,
"base","2023","NA","NA","N",,,,,,,,
"base","2023","Š","Š","S",,,,,,,,
"base","2024","01","01","N",,,,,,,,
"base","2024","1","1","N",,,,,,,,
"base","2024","''''=x","''''=x","S",,,,,,,,
"base","2024","''=1+1","''=1+1","S",,,,,,,,
"base","2024","NA","NA","N",,,,,,,,
"base","2024","Š","Š","S",,,,,,,,
"ml","2023","01","01","N",,,,,,,,
"ml","2023","1","1","N",,,,,,,,
"ml","2023","''''=x","''''=x","S",,,,,,,,
"ml","2023","''=1+1","''=1+1","S",,,,,,,,
"ml","2023","NA","NA","N",,,,,,,,
"ml","2023","Š","Š","S",,,,,,,,
"ml","2024","01","01","N",,,,,,,,
"ml","2024","1","1","N",,,,,,,,
"ml","2024","''''=x","''''=x","S",,,,,,,,
"ml","2024","''=1+1","''=1+1","S",,,,,,,,
"ml","2024","NA","NA","N",,,,,,,,
"ml","2024","Š","Š","S",,,,,,,,
');
INSERT INTO "results" VALUES('z3zAgC3g6rJVD372p1sR0dNNGN-Q-bKE','run.json','{
 "format": 1,
 "versions": {
  "saecore": "0.1.0",
  "python": "3.11.7",
  "numpy": "2.4.6",
  "pandas": "3.1.2",
  "scipy": "1.17.1",
  "pyarrow": "26.0.1"
 },
 "inputs": {
  "areas.csv": {
   "sha256": "f18d4d80ec5e2b1dbb373a2961e63d7b9bdaf29d52429e32018c71b40281de5c"
  }
 },
 "detected": {
  "areas": {
   "format": "csv",
   "encoding": "utf-8",
   "separator": ",",
   "decimal": ".",
   "header_row": 1,
   "sheet": null,
   "sheets": [],
   "rows": 12
  }
 },
 "settings": {
  "base": {
   "format": 1,
   "title": "Format 1 (synthetic)",
   "seed": 1,
   "frame": null,
   "sample": null,
   "source": null,
   "areas": {
    "file": "areas.csv",
    "encoding": null,
    "separator": null,
    "decimal": null,
    "header_row": null,
    "sheet": null,
    "missing": [],
    "domain": "domain",
    "estimate": "estimate",
    "variance": "variance",
    "noisy": null,
    "noisy_variance": null,
    "region": "region",
    "period": "period",
    "label": null,
    "categorical": []
   },
   "totals": null,
   "map": null,
   "estimation": {
    "preset": "recommended",
    "estimators": [
     "direct",
     "eblup"
    ],
    "parameter": "total",
    "variance": "stabilised",
    "replicates": 500,
    "single_unit_strata": "average"
   },
   "direct": {
    "kind": "hajek",
    "x": [],
    "level": "domain"
   },
   "working_model": {
    "kind": "linear",
    "x": [],
    "k": 5,
    "weighted": false
   },
   "calibration": {
    "x": [],
    "level": "domain",
    "prediction": true,
    "type": "ht",
    "distance": "linear",
    "bounds": null,
    "baseline": "design",
    "fallback": "difference"
   },
   "area_model": {
    "z": [],
    "scale": "identity",
    "method": "reml",
    "mse": "analytic",
    "size_effect": true
   },
   "selection": {
    "x": [],
    "balance": [],
    "min_frame": 10,
    "min_source": 5,
    "model_error": true
   },
   "vifh": {
    "fit": "ml",
    "scale": "log",
    "damping": 0.6,
    "replicates": 200
   },
   "unit_model": {
    "x": [],
    "transform": "none",
    "weighted": false,
    "replicates": 200
   },
   "quality": {
    "good": 0.167,
    "sufficient": 0.333
   }
  },
  "ml": {
   "format": 1,
   "title": "Format 1 (synthetic)",
   "seed": 1,
   "frame": null,
   "sample": null,
   "source": null,
   "areas": {
    "file": "areas.csv",
    "encoding": null,
    "separator": null,
    "decimal": null,
    "header_row": null,
    "sheet": null,
    "missing": [],
    "domain": "domain",
    "estimate": "estimate",
    "variance": "variance",
    "noisy": null,
    "noisy_variance": null,
    "region": "region",
    "period": "period",
    "label": null,
    "categorical": []
   },
   "totals": null,
   "map": null,
   "estimation": {
    "preset": "recommended",
    "estimators": [
     "direct",
     "eblup"
    ],
    "parameter": "total",
    "variance": "stabilised",
    "replicates": 500,
    "single_unit_strata": "average"
   },
   "direct": {
    "kind": "hajek",
    "x": [],
    "level": "domain"
   },
   "working_model": {
    "kind": "linear",
    "x": [],
    "k": 5,
    "weighted": false
   },
   "calibration": {
    "x": [],
    "level": "domain",
    "prediction": true,
    "type": "ht",
    "distance": "linear",
    "bounds": null,
    "baseline": "design",
    "fallback": "difference"
   },
   "area_model": {
    "z": [],
    "scale": "identity",
    "method": "ml",
    "mse": "analytic",
    "size_effect": true
   },
   "selection": {
    "x": [],
    "balance": [],
    "min_frame": 10,
    "min_source": 5,
    "model_error": true
   },
   "vifh": {
    "fit": "ml",
    "scale": "log",
    "damping": 0.6,
    "replicates": 200
   },
   "unit_model": {
    "x": [],
    "transform": "none",
    "weighted": false,
    "replicates": 200
   },
   "quality": {
    "good": 0.167,
    "sufficient": 0.333
   }
  }
 },
 "fitted": [
  {
   "scenario": "base",
   "period": "2023",
   "direct": {},
   "eblup": {
    "method": "reml",
    "scale": "identity",
    "coefficients": {
     "intercept": 59.7816188812516
    },
    "model_variance": 422.3971018517107,
    "size_effect_multiple": null,
    "log_likelihood": -26.444111944297354,
    "domains_fitted": 6,
    "converged": true
   }
  },
  {
   "scenario": "base",
   "period": "2024",
   "direct": {},
   "eblup": {
    "method": "reml",
    "scale": "identity",
    "coefficients": {
     "intercept": 65.61032464153703
    },
    "model_variance": 514.5102670008915,
    "size_effect_multiple": null,
    "log_likelihood": -26.993690471255235,
    "domains_fitted": 6,
    "converged": true
   }
  },
  {
   "scenario": "ml",
   "period": "2023",
   "direct": {},
   "eblup": {
    "method": "ml",
    "scale": "identity",
    "coefficients": {
     "intercept": 59.92203823827339
    },
    "model_variance": 347.6803873065826,
    "size_effect_multiple": null,
    "log_likelihood": -26.39891041397739,
    "domains_fitted": 6,
    "converged": true
   }
  },
  {
   "scenario": "ml",
   "period": "2024",
   "direct": {},
   "eblup": {
    "method": "ml",
    "scale": "identity",
    "coefficients": {
     "intercept": 65.75645735983795
    },
    "model_variance": 424.2049665958971,
    "size_effect_multiple": null,
    "log_likelihood": -26.948302860122944,
    "domains_fitted": 6,
    "converged": true
   }
  }
 ],
 "warnings": [
  {
   "code": "similar-codes",
   "scenario": "",
   "period": "",
   "message": "areas.csv, column ''domain'': the code differs from a commoner one only in case, spaces, a full stop or leading zeros in 2 rows (3, 9). The two were kept apart."
  }
 ]
}
');
CREATE TABLE reviews (
        id TEXT PRIMARY KEY, revision INTEGER NOT NULL, changed TEXT NOT NULL, title TEXT NOT NULL,
        study TEXT NOT NULL, files TEXT NOT NULL, decisions TEXT NOT NULL, disclosure TEXT NOT NULL DEFAULT '{}');
INSERT INTO "reviews" VALUES('z3zAgC3g6rJVD372p1sR0dNNGN-Q-bKE',3,'2026-12-20T03:11:28+00:00','Format 1 (synthetic)','format = 1
title = "Format 1 (synthetic)"

[areas]
file = "areas.csv"
domain = "domain"
estimate = "estimate"
variance = "variance"
region = "region"
period = "period"

[area_model]
scale = "identity"

[scenarios.ml.area_model]
method = "ml"
','{"sha256": {"areas.csv": "f18d4d80ec5e2b1dbb373a2961e63d7b9bdaf29d52429e32018c71b40281de5c"}}','{"scenario":"base","estimator":"eblup","overrides":[{"domain":"01","period":null,"reason":"Large sample","estimator":"direct"}],"rulings":[{"domain":"=1+1","period":"2024","reason":"Under query","status":"suppress"}],"benchmark":{"method":"mse","target":"direct","level":"region"}}','{"min_contributors":3,"p":10.0}');
CREATE TRIGGER history_update BEFORE UPDATE ON history BEGIN SELECT RAISE(ABORT, 'history is append-only'); END;
CREATE TRIGGER history_delete BEFORE DELETE ON history
        WHEN EXISTS (SELECT 1 FROM reviews WHERE id = OLD.review) BEGIN SELECT RAISE(ABORT, 'history is append-only'); END;
CREATE TRIGGER history_insert BEFORE INSERT ON history
        WHEN NEW.position != (SELECT coalesce(max(position) + 1, 0) FROM history WHERE review = NEW.review)
        BEGIN SELECT RAISE(ABORT, 'history is append-only'); END;
COMMIT;
