"""What a fitted model holds, however it was fitted.

`attributes` derives the public attributes from the result of a fit. `predictor` maps new rows to
memberships, `base` runs it for both estimators, and `score` is what `FKMWC.score` needs.
`legacy` turns the models of earlier releases into these parts.
"""
