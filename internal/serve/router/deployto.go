package router

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/serve/auth"
	"repoproxy/proxy"
)

// SetDeployTargets names, for the requests that follow, the hosted member that takes each
// group's deploys. The caller must not change the map.
func (rt *Router) SetDeployTargets(members map[string]string) { rt.deployTargets.Store(&members) }

// inDeployTarget moves a request for a group to the member that takes its deploys, if it has one.
func (rt *Router) inDeployTarget(request proxy.Request) proxy.Request {
	if targets := rt.deployTargets.Load(); targets != nil && (*targets)[request.Repository] != "" {
		request.Repository = (*targets)[request.Repository]
	}
	return request
}

// routeDeploy returns the request as the member's if it is part of a deploy to a group.
// The rights that are checked next are then those in the member.
func (rt *Router) routeDeploy(w http.ResponseWriter, r *http.Request, user *auth.User, request proxy.Request) (proxy.Request, error) {
	members := rt.Files.Routing().Groups[request.Repository]
	if members == nil {
		return request, nil
	}
	moved := rt.inDeployTarget(request)
	hasTarget := moved.Repository != request.Repository
	var action, advice string
	switch {
	case hasTarget && r.Method == http.MethodPut:
		return moved, nil
	// A user who is limited to the member may not read the group, but must get through a deploy.
	case hasTarget && isDeploysRead(r, request) && !user.Can(auth.Read, request.Repository) && user.Can(auth.Deploy, moved.Repository):
		return moved, nil
	case r.Method == http.MethodPut && user.Can(auth.Deploy, request.Repository):
		action, advice = "deploy", rt.deployAdvice(request.Repository, members)
	case r.Method == http.MethodDelete && user.Can(auth.Admin, request.Repository):
		action, advice = "deletion", "delete from the hosted member that has the file, at /repository/NAME/"
	default:
		return request, nil
	}
	w.Header().Set("Allow", "GET, HEAD")
	if hasTarget {
		w.Header().Set("Allow", "GET, HEAD, PUT")
	}
	refusal := &proxy.Error{Status: http.StatusMethodNotAllowed, Message: request.Repository + " is a group: " + advice}
	rt.Audit.Record(r, user, action+" refused", "repository", request.Repository, "path", request.Path.String(), "reason", refusal.Message)
	return request, refusal
}

// isDeploysRead knows what clients ask before they upload: Maven for metadata, and Ivy whether a file exists.
func isDeploysRead(r *http.Request, request proxy.Request) bool {
	subject, _ := request.Path.Subject()
	return r.Method == http.MethodHead || r.Method == http.MethodGet && subject.Name() == layout.MavenMetadata
}

func (rt *Router) deployAdvice(group string, members []string) string {
	routing := rt.Files.Routing()
	hosted := slices.DeleteFunc(slices.Clone(members), func(name string) bool {
		u := routing.Upstream(name) // nil if a reload has just removed it
		return u == nil || !u.Hosted()
	})
	if len(hosted) == 0 {
		return "it is read-only until it has a member with hosted: true, and names that in deploy_to"
	}
	return fmt.Sprintf("it is read-only without deploy_to; deploy to /repository/%s/, which has hosted: true, or write it under groups as %s: {members: [%s], deploy_to: %s}",
		hosted[0], group, strings.Join(members, ", "), hosted[0])
}
