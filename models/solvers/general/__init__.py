"""The general route: any linear model from ``build_model``, solved by HiGHS with the formulation's help."""
