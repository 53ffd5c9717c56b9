"""What tools/ and benchmarks/ share: other codes' results, the events held out, and `make validation`."""
