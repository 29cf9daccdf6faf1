"""Starting Dask, and handing it the stages that Snakemake asks for."""
