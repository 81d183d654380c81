"""Identification-robust tests, and their inversion into confidence sets."""
