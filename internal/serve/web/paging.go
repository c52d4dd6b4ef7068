package web

import (
	"net/http"
	"strconv"
)

const pageSize = 25

// pager leads through a long list. Previous and Next are empty at its ends.
type pager struct {
	First, Last, Total int
	Previous, Next     string
}

func offsetOf(r *http.Request) int {
	offset, _ := strconv.Atoi(r.FormValue("offset")) // anything else is the first page
	return max(offset, 0)
}

func pagerOf(r *http.Request, offset, shown, total int) pager {
	at := func(offset int) string {
		query := r.URL.Query()
		for name := range query {
			query.Set(name, pasted(r, name))
		}
		query.Set("offset", strconv.Itoa(offset))
		return "?" + query.Encode()
	}
	p := pager{First: offset + 1, Last: offset + shown, Total: total}
	if offset > 0 {
		p.Previous = at(max(offset-pageSize, 0))
	}
	if p.Last < total {
		p.Next = at(p.Last)
	}
	return p
}
