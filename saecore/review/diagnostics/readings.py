"""A line on how to read each diagnostic, for the page and the report alike."""

READINGS = {
    "working_residuals": (
        "Residuals should scatter around 0 at every fitted value. A curve means a missing term, which costs MC "
        "precision but does not bias it."
    ),
    "cross_validation": "Each unit is predicted without its own fold. The lower the RMSE, the more MC gains.",
    "propensities": (
        "The two histograms should overlap. Units outside B whose propensity is lower than any inside it have nobody "
        "to stand for them."
    ),
    "balance": (
        "B's mean less the frame's, in standard deviations. Weighting should bring each near 0. Balance on x says "
        "nothing about selection on y itself."
    ),
    "coefficients": (
        "A coefficient within two standard errors of 0 adds little. On the log scale, that of a logged total is "
        "often near 1."
    ),
    "model_variance": (
        "How far domains truly stray from the regression. At 0, and with no added variance, the estimates lean "
        "wholly on the regression, and their RMSE is probably too small."
    ),
    "added_variance": (
        "What the median domain adds to the model variance: the size effect, or the error of YL's covariate. It keeps "
        "weight on the domain's own estimate even where the model variance is 0."
    ),
    "convergence": "If the fit did not converge, neither the estimates nor their RMSE should be relied on.",
    "r_squared": (
        "The share of the weighted variation between domains that the covariates explain. For totals it is high "
        "merely because domains differ in size."
    ),
    "criteria": "They mean something only beside those of other covariates for the same model. Lower is better.",
    "inflation": "The variance that VI-FH adds to a domain whose IPW estimate is less precise than it states.",
    "ranking": (
        "Lower is better, and a difference under 2 is slight. Every set is a plain Fay–Herriot fit by maximum "
        "likelihood on the same domains. The MSE does not allow for having chosen among them."
    ),
    "area_residuals": (
        "About 95% should lie between −2 and 2, with no trend or funnel. A domain far outside is one that the model "
        "may pull the wrong way."
    ),
    "qq_residuals": (
        "Points near the line agree with normal errors. Shapiro–Wilk's p-value falls with any departure once domains "
        "are many, so look at the tails."
    ),
    "qq_effects": (
        "Points near a straight line agree with normal domain effects. Predicted effects are shrunk towards 0, so "
        "expect a flat middle where samples are small."
    ),
    "cooks_distance": "How far the coefficients move without the domain. Look at any that stands well above the rest.",
    "shrinkage": "The weight of the domain's own estimate: near 1 the model changes little, and near 0 it decides.",
    "direct_against_model": (
        "Points should scatter around the diagonal. The fitted slope often differs from 1 under a correct model, so "
        "it only describes."
    ),
    "browns_w": (
        "W far above its degrees of freedom means that the model strays from the design-based estimates. A small W "
        "proves little: both come from one sample, and it can miss a large omitted term."
    ),
    "overlap": (
        "About 95% of the narrowed intervals would overlap if the two estimates were independent and unbiased. They "
        "share a sample, so expect more."
    ),
    "region_sums": (
        "Summed over a region the design-based estimate is precise, so a difference of several standard errors points "
        "to bias: in the model, unless the sample is cut off. Both sums cover only the domains that have both "
        "estimates."
    ),
    "unit_residuals": (
        "The model's MSE assumes an even band around 0. A funnel or a long tail means the MSE may be far too small."
    ),
}
