"""The regressions that the families of models share."""
