"""The noise, the likelihood and the judge that all the methods share."""
