"""The page that checks the paper's claims against this run."""
