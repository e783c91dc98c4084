"""Many members of one study: plan -> workers -> saved members -> dataset -> analysis."""
