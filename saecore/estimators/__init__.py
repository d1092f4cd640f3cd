"""The domain estimators. Each returns `DomainEstimates`."""
