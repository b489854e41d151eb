"""One instance's layouts, without a study: their page, and their figures and files."""
