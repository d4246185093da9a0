"""The adaptive method: a learnt bias and spread per resource, their dependence, and calibrated tails."""
