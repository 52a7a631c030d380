"""What every computation runs on: compilation, limits, threads and output. Nothing here knows of networks."""
