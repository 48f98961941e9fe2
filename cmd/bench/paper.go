package main

import "congressd/internal/bench/experiments"

func init() {
	register("paper-accuracy", "Accuracy by strategy (Figures 14–16)", experiments.Accuracy)
	register("paper-size", "Accuracy by sample size (Figure 17)", experiments.SampleSize)
	register("paper-rewriting", "Rewritings by sample size (Table 3)", experiments.RewritingBySize)
	register("paper-groups", "Rewritings by number of groups (Figure 18)", experiments.RewritingByGroups)
	register("paper-peers", "Beside TABLESAMPLE on flights: accuracy", experiments.PeerAccuracy)
	register("paper-peers-time", "Beside TABLESAMPLE on flights: time", experiments.PeerTime)
}
