"""The paper's figures, claims and experiments, beside ours."""
