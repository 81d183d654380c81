"""Robust tests on moments from which a forward filter has removed the error's serial correlation."""
