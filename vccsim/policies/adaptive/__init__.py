"""`adaptive`: a logistic model that grows its own terms, and the policy that acts on it."""
