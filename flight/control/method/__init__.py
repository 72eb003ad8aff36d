"""The paper's method and its rivals: the attitude laws, the selectors of σ, and the prediction."""
