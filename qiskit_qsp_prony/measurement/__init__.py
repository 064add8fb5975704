"""What a run on a sampler or an estimator tells about an encoded matrix."""
