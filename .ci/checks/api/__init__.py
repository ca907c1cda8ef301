"""Turns the rustdoc JSON of a release into a Rust program that depends on all of its API."""
