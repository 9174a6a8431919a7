// Package mail sends mail over SMTP.
package mail

// Sender sends mail.
type Sender struct{}
