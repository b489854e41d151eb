"""Study files, the plan of runs and the Parquet store."""
