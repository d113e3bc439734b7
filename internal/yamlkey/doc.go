// Package yamlkey reads files of settings in YAML against a list of keys, and writes the lines
// that a message asks the user to paste into one.
//
// Every value is read as text, so that NULL, no and 007 stay as they were written. One reading
// reports every mistake, each as file:line:col, and an unknown key with the nearest known one.
package yamlkey
