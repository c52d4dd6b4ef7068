package loopback

import (
	"net"
	"testing"
)

// Linux draws from some 7,000 ports, so these draws would hit about 30 unreserved ones.
func TestReservedPortGoesOnlyToWhoNamesIt(t *testing.T) {
	listen := func(address string) string {
		listener, err := net.Listen("tcp", address)
		if err != nil {
			t.Fatal(err)
		}
		defer listener.Close()
		return listener.Addr().String()
	}
	reserved := map[string]bool{}
	for range 100 {
		reserved[listen(Reserve(t))] = true
	}
	for range 2000 {
		if address := listen("127.0.0.1:0"); reserved[address] {
			t.Fatalf("%s was handed out", address)
		}
	}
}
