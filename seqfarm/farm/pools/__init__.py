"""The places where tasks run: this process, local workers, a Dask cluster, batch jobs."""
