package postgres

import "fmt"

// Shown returns all of a URL that could appear in a message or be looked up as a host.
func Shown(address string) string {
	config, err := configure(address)
	if err != nil {
		return err.Error()
	}
	shown := fmt.Sprintln(config.Host, config.Port, config.User, config.Database, config.RuntimeParams)
	for _, other := range config.Fallbacks {
		shown += fmt.Sprintln(other.Host, other.Port)
	}
	return shown
}
