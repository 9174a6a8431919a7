package devices

// StatusChanges is the journal's topic for devices that stop or start answering, for readers in other areas.
var StatusChanges = statusEvents
