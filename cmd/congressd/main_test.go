package main

import (
	"testing"

	"congressd/internal/testdb"
)

func TestMain(m *testing.M) { testdb.Main(m) }
