package main

import "congressd/internal/bench/accuracy"

func init() { register("outliers", "What taking extreme rows whole gains", accuracy.Outliers) }
