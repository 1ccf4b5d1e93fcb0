"""The pages that lead from an uploaded file, through its review, to a run."""
