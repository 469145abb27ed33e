"""The dynamic program that proves trips with a calendar. docs/internals/calendar.md explains it."""
