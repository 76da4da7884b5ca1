//go:build !linux

package main

func useHugePages() (stop func()) { return func() {} }
