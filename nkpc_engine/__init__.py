"""NKPC Workbench: estimation and identification-robust inference for forward-looking equations."""
