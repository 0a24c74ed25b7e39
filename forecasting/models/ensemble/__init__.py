"""The default model, and the pretrained one. docs/auto.md has the method."""
