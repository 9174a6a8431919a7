package alarms

// Transitions is the journal's topic for what happens to alarms, for readers in other areas.
var Transitions = events
