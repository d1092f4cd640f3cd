"""What each part of an MSE stands for, by its name in precision.csv."""

MSE_PARTS = {
    "design variance": "How much the estimate varies between samples, as far as the domain's own sample shows it.",
    "anticipated error": "The squared error that a model of the whole sample anticipates for these weights.",
    "gap to the model": "The squared distance from the value that the model expects, given this sample.",
    "error of the model": "How uncertain that expected value is.",
    "few 0s and 1s": "A few equal values cannot show that a proportion is certain.",
    "cut-off": "The error of units that could not be sampled, which no design variance shows.",
    "winsorising": "The square of what winsorising took off the estimate, which stands for its bias.",
    "domain effect": "What stays unknown of the domain's own departure from the regression.",
    "regression": "The error of the regression's coefficients.",
    "model variance": "The error of the estimated variance between domains.",
    "unsampled units": "How far the unsampled units vary, even if the domain's departure were known.",
    "jackknife": "The error of the fitted model, from leaving out one domain at a time.",
    "bootstrap": "The mean squared error over the bootstrap's populations.",
    "few donors": "What the bootstrap cannot show, where B holds few of the domain's units or none.",
    "selection into B": "How much the estimate varies with the units that B happens to hold.",
    "errors of the source": "The working model's error, and a bias that x or the sample reveals.",
    "gap to the input": "The model contradicts the domain's own estimate.",
    "check against the sample": "What the sample A does not confirm of an estimate that trusts B.",
    "check of the sum": "The sum over all domains differs from the design-based one by more than chance.",
    "model": "The model's MSE, in one piece.",
}
