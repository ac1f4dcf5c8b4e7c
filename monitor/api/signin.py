"""Signing a browser in and out. The token goes in a cookie that scripts cannot read."""

import re
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from monitor.api.guard import cookie_name, is_from_here, refusal
from monitor.present.pages import render
from monitor.store.tokens import identify

router = APIRouter(include_in_schema=False)
_COOKIE_SECONDS = 400 * 86_400  # The longest that browsers keep one.


def _sign_in(request: Request, token: str, destination: str) -> Response:
    database, token = request.app.state.database, token.rpartition("token=")[2].strip()
    with database.read() as session:
        person = identify(session, token)
    if person is None:
        return HTMLResponse(render("signin.html", refused=bool(token), next=destination), 401 if token else 200)
    is_ours = re.fullmatch(r"/(?![/\\])[ -~]*", destination)
    response = RedirectResponse(destination if is_ours else "/field" if person.role == "field" else "/", 303)
    response.set_cookie(
        cookie_name(database),
        token,
        _COOKIE_SECONDS,
        httponly=True,
        samesite="lax",
        secure=request.url.scheme == "https",
    )
    return response


@router.get("/signin")
def open_link(request: Request, token: str = "", next: str = "") -> Response:
    return _sign_in(request, token, next)


@router.post("/signin")
def submit_form(request: Request, token: Annotated[str, Form()] = "", next: Annotated[str, Form()] = "") -> Response:
    return (
        _sign_in(request, token, next)
        if is_from_here(request)
        else refusal(403, "Sign in from this server's own page.")
    )


@router.post("/signout")
def sign_out(request: Request) -> Response:
    response = RedirectResponse("/signin", 303)
    response.delete_cookie(cookie_name(request.app.state.database))
    return response
