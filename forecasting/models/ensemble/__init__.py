"""The default model `auto`, and the pretrained `chronos`. docs/auto.md describes the method.

For `auto`, the data flows from `inputs` through `features` and `feature_table` to the members.
`walk_forward` collects their out-of-sample forecasts, `combination` weights and calibrates them,
and `day_ahead` turns the resulting quantiles into price paths.
"""
