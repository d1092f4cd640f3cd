PRAGMA application_id = 1396786499;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE history (
        review TEXT NOT NULL, position INTEGER NOT NULL, entry TEXT NOT NULL, PRIMARY KEY (review, position)
        ) WITHOUT ROWID;
INSERT INTO "history" VALUES('35E2s5_A1dIvKhRyE84wYj_rr_idR1_u',0,'{"time":"2026-12-21T03:39:35Z","kind":"files","author":"","text":"areas.csv: absent → 6627097227db20f3158200128dbadef521ef02e093c2bc69e67a6fa6efb16b70","domain":null,"period":null,"sign_off":null}');
INSERT INTO "history" VALUES('35E2s5_A1dIvKhRyE84wYj_rr_idR1_u',1,'{"time":"2026-12-21T03:39:35Z","kind":"settings","author":"","text":"title: absent → Format 2 (synthetic)\nareas.file: absent → areas.csv\nareas.domain: absent → domain\nareas.estimate: absent → estimate\nareas.variance: absent → variance\nareas.region: absent → region\nareas.period: absent → period\nareas.aggregates: absent → [''size'']\narea_model.scale: absent → identity","domain":null,"period":null,"sign_off":null}');
INSERT INTO "history" VALUES('35E2s5_A1dIvKhRyE84wYj_rr_idR1_u',2,'{"time":"2026-12-21T03:39:35Z","kind":"results","author":"","text":"24 estimates.","domain":null,"period":null,"sign_off":null}');
INSERT INTO "history" VALUES('35E2s5_A1dIvKhRyE84wYj_rr_idR1_u',3,'{"time":"2026-12-21T03:39:37Z","kind":"decisions","author":"","text":"benchmarking: none → by expected difference, to 3 given totals\ngiven value of the total in 2024: absent → 1,000.0\ngiven value of region N in 2024: absent → 450.0\ngiven value of size big in 2024: absent → 555.0","domain":null,"period":null,"sign_off":null}');
INSERT INTO "history" VALUES('35E2s5_A1dIvKhRyE84wYj_rr_idR1_u',4,'{"time":"2026-12-21T03:39:37Z","kind":"decisions","author":"","text":"estimator of A0003: absent → Direct (Large sample)\nstatus of size big in 2023: absent → Suppress (Asked for)","domain":null,"period":null,"sign_off":null}');
INSERT INTO "history" VALUES('35E2s5_A1dIvKhRyE84wYj_rr_idR1_u',5,'{"time":"2026-12-21T03:39:37Z","kind":"workspace","author":"","text":"The record of the run, run.json, has the hash 173e520c38a54a7379fc4cb7dbcbc77706ae197b775219528ae313d7bc7c9258.","domain":null,"period":null,"sign_off":null}');
INSERT INTO "history" VALUES('35E2s5_A1dIvKhRyE84wYj_rr_idR1_u',6,'{"time":"2026-12-21T03:39:38Z","kind":"sign-off","author":"Chair","text":"Signed off, with the seal f2236b18ca07c2d5ede1ad44d033a2c63ddd4ebb0f656263eea0d2c5f58ccee7.","domain":null,"period":null,"sign_off":{"name":"Chair","time":"2026-12-21T03:39:37Z","study":"format = 1\ntitle = \"Format 2 (synthetic)\"\n\n[areas]\nfile = \"areas.csv\"\ndomain = \"domain\"\nestimate = \"estimate\"\nvariance = \"variance\"\nregion = \"region\"\nperiod = \"period\"\naggregates = [\n    \"size\",\n]\n\n[area_model]\nscale = \"identity\"\n","files":{"areas.csv":"6627097227db20f3158200128dbadef521ef02e093c2bc69e67a6fa6efb16b70"},"decisions":{"scenario":"base","estimator":null,"overrides":[{"domain":"A0003","period":null,"reason":"Large sample","estimator":"direct"}],"rulings":[{"domain":"big","period":"2023","reason":"Asked for","status":"suppress","level":"size"}],"benchmark":{"method":"difference","target":"direct","level":"overall","levels":[],"totals":[{"level":"total","code":"total","period":"2024","value":1000.0},{"level":"region","code":"N","period":"2024","value":450.0},{"level":"size","code":"big","period":"2024","value":555.0}]}},"published":"\"period\",\"domain\",\"label\",\"region\",\"estimator\",\"estimate\",\"rmse\",\"rrmse\",\"ci_low\",\"ci_high\",\"quality\",\"basis\",\"status\",\"synthetic\",\"fallback\"\n\"2023\",\"A0000\",\"A0000\",\"N\",\"eblup\",199.7790958772867,6.3221424146837695,0.031645665363142464,187.38792443937342,212.17026731519996,\"good\",\"model\",\"publish\",false,false\n\"2023\",\"A0001\",\"A0001\",\"N\",\"eblup\",90.7214055690364,9.478248391519742,0.10447642793967808,72.14438008513301,109.2984310529398,\"good\",\"model\",\"publish\",false,false\n\"2023\",\"A0002\",\"A0002\",\"N\",\"eblup\",121.26711868606421,17.25785245080538,0.14231271129218823,87.44234943197935,155.09188794014906,\"good\",\"model\",\"publish\",false,false\n\"2023\",\"A0003\",\"A0003\",\"S\",\"direct\",310,8,0.025806451612903226,294.3202881236796,325.6797118763204,\"good\",\"design\",\"publish\",false,false\n\"2023\",\"A0004\",\"A0004\",\"S\",\"eblup\",61.16842696823322,9.98984420855972,0.16331700361933085,41.58869210829013,80.74816182817631,\"good\",\"model\",\"publish\",false,false\n\"2023\",\"A0005\",\"A0005\",\"S\",\"eblup\",150.03264150068347,7.067658693625339,0.04710747356663145,136.1802850061564,163.88499799521054,\"good\",\"model\",\"publish\",false,false\n\"2024\",\"A0000\",\"A0000\",\"N\",\"eblup\",221.77165582113514,6.6342108376367275,0.029914602085071677,208.76884151352186,234.77447012874842,\"good\",\"model\",\"publish\",false,false\n\"2024\",\"A0001\",\"A0001\",\"N\",\"eblup\",86.16238971538846,9.486930877114608,0.11010524323259639,67.56834687242284,104.75643255835408,\"good\",\"model\",\"publish\",false,false\n\"2024\",\"A0002\",\"A0002\",\"N\",\"eblup\",142.06595446347637,17.312598824910157,0.12186310851387719,108.133884287862,175.99802463909074,\"good\",\"model\",\"publish\",false,false\n\"2024\",\"A0003\",\"A0003\",\"S\",\"direct\",333.22834417886486,8.626830596297264,0.02588864587001247,316.32006690939403,350.1366214483357,\"good\",\"design\",\"publish\",false,false\n\"2024\",\"A0004\",\"A0004\",\"S\",\"eblup\",76.4145580121318,10.000723658890697,0.1308745861921095,56.8134998213684,96.01561620289522,\"good\",\"model\",\"publish\",false,false\n\"2024\",\"A0005\",\"A0005\",\"S\",\"eblup\",140.35709780900325,7.071469897850515,0.0503819899972092,126.49727149145711,154.2169241265494,\"good\",\"model\",\"publish\",false,false\n","results_hash":"68d8d13dc19ccfbfb98d0bb3e51827649ec66c6edd895656db5c8f5e7867ad6a","history_hash":"8dfe798a1ffcccac0fb989049136eee93f37d154a76b2e2bac55b250d83a3a7f","seal":"f2236b18ca07c2d5ede1ad44d033a2c63ddd4ebb0f656263eea0d2c5f58ccee7","published_beside":{"aggregates":"\"period\",\"level\",\"code\",\"estimate\",\"rmse\",\"rrmse\",\"ci_low\",\"ci_high\",\"quality\",\"basis\",\"status\",\"note\"\n\"2023\",\"total\",\"total\",932.9686886013039,25.53198205061662,0.027366386849374202,882.9269233281723,983.0104538744356,\"good\",\"model\",\"publish\",\"Its MSE is the EBLUP aggregate''s plus the squared gap. On that aggregate: The table''s estimates are taken to have independent errors.\"\n\"2023\",\"region\",\"N\",411.76762013238726,20.744659011177273,0.05037952961067619,371.10883559891556,452.4264046658591,\"good\",\"model\",\"publish\",\"The table''s estimates are taken to have independent errors.\"\n\"2023\",\"region\",\"S\",521.2010684689167,14.708004582555251,0.028219444418564936,492.37390920265835,550.028227735175,\"good\",\"model\",\"publish\",\"Its MSE is the EBLUP aggregate''s plus the squared gap. On that aggregate: The table''s estimates are taken to have independent errors.\"\n\"2023\",\"size\",\"big\",,,,,,\"good\",\"model\",\"suppress\",\"Its MSE is the EBLUP aggregate''s plus the squared gap. On that aggregate: The table''s estimates are taken to have independent errors.\"\n\"2023\",\"size\",\"small\",423.1895927240173,23.2979977512671,0.05505333342746183,377.5263562196386,468.852829228396,\"good\",\"model\",\"publish\",\"The table''s estimates are taken to have independent errors.\"\n\"2024\",\"total\",\"total\",999.9999999999999,26.911008945219354,0.026911008945219358,947.2553916797348,1052.7446083202651,\"good\",\"model\",\"publish\",\"Its MSE is the EBLUP aggregate''s plus the squared gap. On that aggregate: The table''s estimates are taken to have independent errors.\"\n\"2024\",\"region\",\"N\",450,21.05695224275867,0.046793227206130376,408.7291319800131,491.2708680199869,\"good\",\"model\",\"publish\",\"Its MSE is the EBLUP aggregate''s plus the squared gap. On that aggregate: The table''s estimates are taken to have independent errors.\"\n\"2024\",\"region\",\"S\",549.9999999999999,15.487996409004625,0.028159993470917504,519.6440848456651,580.3559151543346,\"good\",\"model\",\"publish\",\"Its MSE is the EBLUP aggregate''s plus the squared gap. On that aggregate: The table''s estimates are taken to have independent errors.\"\n\"2024\",\"size\",\"big\",555,12.034565338611843,0.02168390151101233,531.4126853667267,578.5873146332733,\"good\",\"model\",\"publish\",\"Its MSE is the EBLUP aggregate''s plus the squared gap. On that aggregate: The table''s estimates are taken to have independent errors.\"\n\"2024\",\"size\",\"small\",444.9999999999999,23.39381475371981,0.052570370233078235,399.1489656217073,490.85103437829247,\"good\",\"model\",\"publish\",\"Its MSE is the EBLUP aggregate''s plus the squared gap. On that aggregate: The table''s estimates are taken to have independent errors.\"\n","changes":"\"period\",\"against\",\"level\",\"code\",\"difference\",\"difference_rmse\",\"growth\",\"growth_rmse\",\"growth_low\",\"growth_high\",\"direction\",\"status\",\"note\"\n\"2024\",\"2023\",\"domain\",\"A0000\",21.99255994384845,,0.11008439019744723,,,,\"unclear\",\"publish\",\"The covariance between the two periods is not known, so no error is given.\"\n\"2024\",\"2023\",\"domain\",\"A0001\",-4.559015853647949,,-0.05025292349751645,,,,\"unclear\",\"publish\",\"The covariance between the two periods is not known, so no error is given.\"\n\"2024\",\"2023\",\"domain\",\"A0002\",20.798835777412165,,0.17151257490710323,,,,\"unclear\",\"publish\",\"The covariance between the two periods is not known, so no error is given.\"\n\"2024\",\"2023\",\"domain\",\"A0003\",23.22834417886486,,0.07493014251246728,,,,\"unclear\",\"publish\",\"The covariance between the two periods is not known, so no error is given.\"\n\"2024\",\"2023\",\"domain\",\"A0004\",15.246131043898586,,0.24924837533939534,,,,\"unclear\",\"publish\",\"The covariance between the two periods is not known, so no error is given.\"\n\"2024\",\"2023\",\"domain\",\"A0005\",-9.675543691680218,,-0.06448959103100335,,,,\"unclear\",\"publish\",\"The covariance between the two periods is not known, so no error is given.\"\n\"2024\",\"2023\",\"total\",\"total\",67.03131139869595,,0.07184733230349727,,,,\"unclear\",\"publish\",\"The covariance between the two periods is not known, so no error is given.\"\n\"2024\",\"2023\",\"region\",\"N\",38.232379867612735,,0.09284940825439518,,,,\"unclear\",\"publish\",\"The covariance between the two periods is not known, so no error is given.\"\n\"2024\",\"2023\",\"region\",\"S\",28.798931531083213,,0.05525493571163068,,,,\"unclear\",\"publish\",\"The covariance between the two periods is not known, so no error is given.\"\n\"2024\",\"2023\",\"size\",\"big\",,,,,,,\"\",\"suppress\",\"Withheld, since one of the two figures is suppressed.\"\n\"2024\",\"2023\",\"size\",\"small\",21.810407275982584,,0.051538146615543595,,,,\"unclear\",\"publish\",\"The covariance between the two periods is not known, so no error is given.\"\n"}}}');
CREATE TABLE results (review TEXT NOT NULL, name TEXT NOT NULL, text TEXT NOT NULL, PRIMARY KEY (review, name));
INSERT INTO "results" VALUES('35E2s5_A1dIvKhRyE84wYj_rr_idR1_u','estimated.toml','format = 1
title = "Format 2 (synthetic)"

[areas]
file = "areas.csv"
domain = "domain"
estimate = "estimate"
variance = "variance"
region = "region"
period = "period"
aggregates = [
    "size",
]

[area_model]
scale = "identity"
');
INSERT INTO "results" VALUES('35E2s5_A1dIvKhRyE84wYj_rr_idR1_u','estimates.csv','"scenario","period","domain","estimator","estimate","rmse","rrmse","ci_low","ci_high","quality","basis","note","fallback","synthetic"
"base","2023","A0000","direct",200,6.324555320336759,0.0316227766016838,187.60409935390877,212.39590064609123,"good","design","",false,false
"base","2023","A0000","eblup",199.7790958772867,6.3221424146837695,0.031645665363142464,187.38792443937342,212.17026731519996,"good","model","",false,false
"base","2023","A0001","direct",90,9.486832980505138,0.10540925533894598,71.40614903086315,108.59385096913685,"good","design","",false,false
"base","2023","A0001","eblup",90.7214055690364,9.478248391519742,0.10447642793967808,72.14438008513301,109.2984310529398,"good","model","",false,false
"base","2023","A0002","direct",120,17.320508075688775,0.14433756729740646,86.05242797771484,153.94757202228516,"good","design","",false,false
"base","2023","A0002","eblup",121.26711868606421,17.25785245080538,0.14231271129218823,87.44234943197935,155.09188794014906,"good","model","",false,false
"base","2023","A0003","direct",310,8,0.025806451612903226,294.3202881236796,325.6797118763204,"good","design","",false,false
"base","2023","A0003","eblup",308.7805540470108,7.994988652239116,0.02589213778993967,293.1106642318157,324.45044386220593,"good","model","",false,false
"base","2023","A0004","direct",60,10,0.16666666666666666,40.40036015459946,79.59963984540053,"good","design","",false,false
"base","2023","A0004","eblup",61.16842696823322,9.98984420855972,0.16331700361933085,41.58869210829013,80.74816182817631,"good","model","",false,false
"base","2023","A0005","direct",150,7.0710678118654755,0.04714045207910317,136.14096175650323,163.85903824349677,"good","design","",false,false
"base","2023","A0005","eblup",150.03264150068347,7.067658693625339,0.04710747356663145,136.1802850061564,163.88499799521054,"good","model","",false,false
"base","2024","A0000","direct",220,6.324555320336759,0.02874797872880345,207.60409935390877,232.39590064609123,"good","design","",false,false
"base","2024","A0000","eblup",219.7617132832052,6.322411283081511,0.028769393852212412,207.3700148729158,232.15341169349463,"good","model","",false,false
"base","2024","A0001","direct",85,9.486832980505138,0.11160979977064868,66.40614903086315,103.59385096913685,"good","design","",false,false
"base","2024","A0001","eblup",85.78084870879599,9.479255452167061,0.11050549854486409,67.2018494222936,104.35984799529837,"good","model","",false,false
"base","2024","A0002","direct",140,17.320508075688775,0.12371791482634839,106.05242797771484,173.94757202228516,"good","design","",false,false
"base","2024","A0002","eblup",140.80008420100202,17.26625757223793,0.12262959692260647,106.95884121162369,174.64132719038037,"good","model","",false,false
"base","2024","A0003","direct",330,8,0.024242424242424242,314.3202881236796,345.6797118763204,"good","design","",false,false
"base","2024","A0003","eblup",328.856168813403,7.99556180660449,0.024313248662643363,313.18515563629416,344.5271819905118,"good","model","",false,false
"base","2024","A0004","direct",75,10,0.13333333333333333,55.40036015459946,94.59963984540053,"good","design","",false,false
"base","2024","A0004","eblup",75.97471139082286,9.991046424235012,0.13150489473845967,56.39262023145454,95.55680255019118,"good","model","",false,false
"base","2024","A0005","direct",140,7.0710678118654755,0.05050762722761054,126.14096175650322,153.85903824349677,"good","design","",false,false
"base","2024","A0005","eblup",140.13696861005724,7.068042844520495,0.050436675736778,126.28385919361104,153.99007802650345,"good","model","",false,false
');
INSERT INTO "results" VALUES('35E2s5_A1dIvKhRyE84wYj_rr_idR1_u','domains.csv','"scenario","period","domain","label","region","n_frame","n_sample","n_source","n_overlap","coverage","weight_cv","balance","score"
"base","2023","A0000","A0000","N",,,,,,,,
"base","2023","A0001","A0001","N",,,,,,,,
"base","2023","A0002","A0002","N",,,,,,,,
"base","2023","A0003","A0003","S",,,,,,,,
"base","2023","A0004","A0004","S",,,,,,,,
"base","2023","A0005","A0005","S",,,,,,,,
"base","2024","A0000","A0000","N",,,,,,,,
"base","2024","A0001","A0001","N",,,,,,,,
"base","2024","A0002","A0002","N",,,,,,,,
"base","2024","A0003","A0003","S",,,,,,,,
"base","2024","A0004","A0004","S",,,,,,,,
"base","2024","A0005","A0005","S",,,,,,,,
');
INSERT INTO "results" VALUES('35E2s5_A1dIvKhRyE84wYj_rr_idR1_u','run.json','{
 "format": 1,
 "versions": {
  "saecore": "0.2.0",
  "python": "3.11.7",
  "numpy": "2.4.6",
  "pandas": "3.1.2",
  "scipy": "1.17.1",
  "pyarrow": "26.0.1"
 },
 "inputs": {
  "areas.csv": {
   "sha256": "6627097227db20f3158200128dbadef521ef02e093c2bc69e67a6fa6efb16b70"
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
   "title": "Format 2 (synthetic)",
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
    "aggregates": [
     "size"
    ],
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
     "intercept": 155.29154044138426
    },
    "model_variance": 8055.540999321031,
    "size_effect_multiple": null,
    "log_likelihood": -35.0275001917476,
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
     "intercept": 165.21841583454608
    },
    "model_variance": 9155.910691510722,
    "size_effect_multiple": null,
    "log_likelihood": -35.40645889063048,
    "domains_fitted": 6,
    "converged": true
   }
  }
 ],
 "warnings": []
}
');
INSERT INTO "results" VALUES('35E2s5_A1dIvKhRyE84wYj_rr_idR1_u','aggregates.csv','"scenario","period","level","code","estimator","estimate","rmse","rrmse","ci_low","ci_high","quality","basis","note"
"base","2023","total","total","direct",930,25.37715508089904,0.02728726352784843,880.2616900113502,979.7383099886498,"good","design","The table''s estimates are taken to have independent errors."
"base","2023","total","total","eblup",931.7492426483147,25.502844135522366,0.027370930898785093,881.7645866393524,981.7338986572771,"good","model","The table''s estimates are taken to have independent errors."
"base","2023","region","N","direct",410,20.73644135332772,0.050576686227628585,369.35732177995067,450.64267822004933,"good","design","The table''s estimates are taken to have independent errors."
"base","2023","region","N","eblup",411.7676201323873,20.744659011177273,0.05037952961067619,371.10883559891556,452.4264046658591,"good","model","The table''s estimates are taken to have independent errors."
"base","2023","region","S","direct",520,14.628738838327793,0.028132190073707295,491.3281987376352,548.6718012623647,"good","design","The table''s estimates are taken to have independent errors."
"base","2023","region","S","eblup",519.9816225159275,14.657365055432185,0.028188236700583045,491.2537148990245,548.7095301328305,"good","model","The table''s estimates are taken to have independent errors."
"base","2023","size","big","direct",510,10.198039027185569,0.01999615495526582,490.0122107937824,529.9877892062176,"good","design","The table''s estimates are taken to have independent errors."
"base","2023","size","big","eblup",508.5596499242975,10.206910587862241,0.0200702328416767,488.554472778667,528.564827069928,"good","model","The table''s estimates are taken to have independent errors."
"base","2023","size","small","direct",420,23.2379000772445,0.055328333517248814,374.45455277226023,465.54544722773977,"good","design","The table''s estimates are taken to have independent errors."
"base","2023","size","small","eblup",423.1895927240173,23.2979977512671,0.05505333342746183,377.5263562196386,468.852829228396,"good","model","The table''s estimates are taken to have independent errors."
"base","2024","total","total","direct",990,25.37715508089904,0.025633489980706102,940.2616900113502,1039.7383099886497,"good","design","The table''s estimates are taken to have independent errors."
"base","2024","total","total","eblup",991.3104950072864,25.469489697111776,0.02569274695001042,941.3912124963333,1041.2297775182394,"good","model","The table''s estimates are taken to have independent errors."
"base","2024","region","N","direct",445,20.73644135332772,0.046598744614219596,404.35732177995067,485.64267822004933,"good","design","The table''s estimates are taken to have independent errors."
"base","2024","region","N","eblup",446.34264619300325,20.736899500269217,0.04645959707668705,405.69907002144896,486.98622236455753,"good","model","The table''s estimates are taken to have independent errors."
"base","2024","region","S","direct",545,14.628738838327793,0.026841722639133564,516.3281987376353,573.6718012623647,"good","design","The table''s estimates are taken to have independent errors."
"base","2024","region","S","eblup",544.9678488142831,14.647712695483532,0.02687812267705953,516.2588594752452,573.676838153321,"good","model","The table''s estimates are taken to have independent errors."
"base","2024","size","big","direct",550,10.198039027185569,0.018541889140337397,530.0122107937824,569.9877892062176,"good","design","The table''s estimates are taken to have independent errors."
"base","2024","size","big","eblup",548.6178820966081,10.20290811271583,0.018597476396001185,528.6205496581135,568.6152145351027,"good","model","The table''s estimates are taken to have independent errors."
"base","2024","size","small","direct",440,23.2379000772445,0.05281340926646477,394.45455277226023,485.54544722773977,"good","design","The table''s estimates are taken to have independent errors."
"base","2024","size","small","eblup",442.6926129106781,23.279745135017905,0.05258670340567677,397.0651508767715,488.32007494458475,"good","model","The table''s estimates are taken to have independent errors."
');
INSERT INTO "results" VALUES('35E2s5_A1dIvKhRyE84wYj_rr_idR1_u','changes.csv','"scenario","period","against","level","code","estimator","difference","difference_rmse","growth","growth_rmse","growth_low","growth_high","direction","note"
"base","2024","2023","domain","A0000","direct",20,,0.10000000000000009,,,,"unclear","The covariance between the two periods is not known, so no error is given."
"base","2024","2023","domain","A0000","eblup",19.982617405918518,,0.10002356511910904,,,,"unclear","The covariance between the two periods is not known, so no error is given."
"base","2024","2023","domain","A0001","direct",-5,,-0.05555555555555558,,,,"unclear","The covariance between the two periods is not known, so no error is given."
"base","2024","2023","domain","A0001","eblup",-4.94055686024042,,-0.05445855726387305,,,,"unclear","The covariance between the two periods is not known, so no error is given."
"base","2024","2023","domain","A0002","direct",20,,0.16666666666666674,,,,"unclear","The covariance between the two periods is not known, so no error is given."
"base","2024","2023","domain","A0002","eblup",19.532965514937814,,0.16107388158124447,,,,"unclear","The covariance between the two periods is not known, so no error is given."
"base","2024","2023","domain","A0003","direct",20,,0.06451612903225801,,,,"unclear","The covariance between the two periods is not known, so no error is given."
"base","2024","2023","domain","A0003","eblup",20.075614766392164,,0.06501580006665741,,,,"unclear","The covariance between the two periods is not known, so no error is given."
"base","2024","2023","domain","A0004","direct",15,,0.25,,,,"unclear","The covariance between the two periods is not known, so no error is given."
"base","2024","2023","domain","A0004","eblup",14.806284422589641,,0.24205762934330544,,,,"unclear","The covariance between the two periods is not known, so no error is given."
"base","2024","2023","domain","A0005","direct",-10,,-0.06666666666666665,,,,"unclear","The covariance between the two periods is not known, so no error is given."
"base","2024","2023","domain","A0005","eblup",-9.89567289062623,,-0.06595679974468194,,,,"unclear","The covariance between the two periods is not known, so no error is given."
"base","2024","2023","total","total","direct",60,,0.06451612903225801,,,,"unclear","The covariance between the two periods is not known, so no error is given."
"base","2024","2023","total","total","eblup",59.561252358971615,,0.06392412210572918,,,,"unclear","The covariance between the two periods is not known, so no error is given."
"base","2024","2023","region","N","direct",35,,0.08536585365853666,,,,"unclear","The covariance between the two periods is not known, so no error is given."
"base","2024","2023","region","N","eblup",34.575026060615926,,0.0839673261571654,,,,"unclear","The covariance between the two periods is not known, so no error is given."
"base","2024","2023","region","S","direct",25,,0.04807692307692313,,,,"unclear","The covariance between the two periods is not known, so no error is given."
"base","2024","2023","region","S","eblup",24.986226298355632,,0.04805213341475412,,,,"unclear","The covariance between the two periods is not known, so no error is given."
"base","2024","2023","size","big","direct",40,,0.07843137254901955,,,,"unclear","The covariance between the two periods is not known, so no error is given."
"base","2024","2023","size","big","eblup",40.058232172310625,,0.07876801114338017,,,,"unclear","The covariance between the two periods is not known, so no error is given."
"base","2024","2023","size","small","direct",20,,0.04761904761904767,,,,"unclear","The covariance between the two periods is not known, so no error is given."
"base","2024","2023","size","small","eblup",19.50302018666082,,0.04608577460783558,,,,"unclear","The covariance between the two periods is not known, so no error is given."
');
INSERT INTO "results" VALUES('35E2s5_A1dIvKhRyE84wYj_rr_idR1_u','hierarchy.csv','"scenario","period","domain","level","code"
"base","2023","A0000","total","total"
"base","2023","A0000","region","N"
"base","2023","A0000","size","big"
"base","2023","A0001","total","total"
"base","2023","A0001","region","N"
"base","2023","A0001","size","small"
"base","2023","A0002","total","total"
"base","2023","A0002","region","N"
"base","2023","A0002","size","small"
"base","2023","A0003","total","total"
"base","2023","A0003","region","S"
"base","2023","A0003","size","big"
"base","2023","A0004","total","total"
"base","2023","A0004","region","S"
"base","2023","A0004","size","small"
"base","2023","A0005","total","total"
"base","2023","A0005","region","S"
"base","2023","A0005","size","small"
"base","2024","A0000","total","total"
"base","2024","A0000","region","N"
"base","2024","A0000","size","big"
"base","2024","A0001","total","total"
"base","2024","A0001","region","N"
"base","2024","A0001","size","small"
"base","2024","A0002","total","total"
"base","2024","A0002","region","N"
"base","2024","A0002","size","small"
"base","2024","A0003","total","total"
"base","2024","A0003","region","S"
"base","2024","A0003","size","big"
"base","2024","A0004","total","total"
"base","2024","A0004","region","S"
"base","2024","A0004","size","small"
"base","2024","A0005","total","total"
"base","2024","A0005","region","S"
"base","2024","A0005","size","small"
');
INSERT INTO "results" VALUES('35E2s5_A1dIvKhRyE84wYj_rr_idR1_u','terms.csv','"scenario","period","domain","estimator","weight","fill"
"base","2023","A0000","direct",1,
"base","2023","A0000","eblup",1,
"base","2023","A0001","direct",1,
"base","2023","A0001","eblup",1,
"base","2023","A0002","direct",1,
"base","2023","A0002","eblup",1,
"base","2023","A0003","direct",1,
"base","2023","A0003","eblup",1,
"base","2023","A0004","direct",1,
"base","2023","A0004","eblup",1,
"base","2023","A0005","direct",1,
"base","2023","A0005","eblup",1,
"base","2024","A0000","direct",1,
"base","2024","A0000","eblup",1,
"base","2024","A0001","direct",1,
"base","2024","A0001","eblup",1,
"base","2024","A0002","direct",1,
"base","2024","A0002","eblup",1,
"base","2024","A0003","direct",1,
"base","2024","A0003","eblup",1,
"base","2024","A0004","direct",1,
"base","2024","A0004","eblup",1,
"base","2024","A0005","direct",1,
"base","2024","A0005","eblup",1,
');
CREATE TABLE reviews (
        id TEXT PRIMARY KEY, revision INTEGER NOT NULL, changed TEXT NOT NULL, title TEXT NOT NULL,
        study TEXT NOT NULL, files TEXT NOT NULL, decisions TEXT NOT NULL, disclosure TEXT NOT NULL DEFAULT '{}');
INSERT INTO "reviews" VALUES('35E2s5_A1dIvKhRyE84wYj_rr_idR1_u',1,'2026-12-21T03:39:38+00:00','Format 2 (synthetic)','format = 1
title = "Format 2 (synthetic)"

[areas]
file = "areas.csv"
domain = "domain"
estimate = "estimate"
variance = "variance"
region = "region"
period = "period"
aggregates = [
    "size",
]

[area_model]
scale = "identity"
','{"sha256": {"areas.csv": "6627097227db20f3158200128dbadef521ef02e093c2bc69e67a6fa6efb16b70"}}','{"scenario":"base","estimator":null,"overrides":[{"domain":"A0003","period":null,"reason":"Large sample","estimator":"direct"}],"rulings":[{"domain":"big","period":"2023","reason":"Asked for","status":"suppress","level":"size"}],"benchmark":{"method":"difference","target":"direct","level":"overall","levels":[],"totals":[{"level":"total","code":"total","period":"2024","value":1000.0},{"level":"region","code":"N","period":"2024","value":450.0},{"level":"size","code":"big","period":"2024","value":555.0}]}}','{}');
CREATE TRIGGER history_update BEFORE UPDATE ON history BEGIN SELECT RAISE(ABORT, 'history is append-only'); END;
CREATE TRIGGER history_delete BEFORE DELETE ON history
        WHEN EXISTS (SELECT 1 FROM reviews WHERE id = OLD.review) BEGIN SELECT RAISE(ABORT, 'history is append-only'); END;
CREATE TRIGGER history_insert BEFORE INSERT ON history
        WHEN NEW.position != (SELECT coalesce(max(position) + 1, 0) FROM history WHERE review = NEW.review)
        BEGIN SELECT RAISE(ABORT, 'history is append-only'); END;
COMMIT;
