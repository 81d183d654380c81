"""The product's name and release number, which the build reads as well."""

NAME = "NKPC Workbench"
__version__ = "2.0.0"
