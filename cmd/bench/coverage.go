package main

import "congressd/internal/bench/accuracy"

func init() { register("coverage", "How often intervals hold the truth", accuracy.Coverage) }
