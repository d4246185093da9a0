"""The paper's five experiments, as functions of one zone's series."""
