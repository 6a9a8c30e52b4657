//! The routes, and what every request passes on its way to one.

use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::extract::{Extension, Request, State};
use axum::http::{HeaderName, HeaderValue, Method, StatusCode, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, any, get, post};

use super::app::App;
use super::problem::{Answer, Problem};
use super::socket::Connection;
use super::{assets, inspect, metrics, query};

/// No script or style but the server's own files, no frame around it, and no way to turn text into markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
                      base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

static ON_EVERY_ANSWER: [(HeaderName, &str); 5] = [
    (header::CONTENT_SECURITY_POLICY, POLICY),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "same-origin"),
    (header::CACHE_CONTROL, "no-store"),
    (HeaderName::from_static("cross-origin-resource-policy"), "same-origin"),
];

pub(super) fn router(app: Arc<App>) -> Router {
    let routes: [(&'static str, MethodRouter<Arc<App>>); 11] = [
        ("/query", post(query::submitted)),
        ("/queries", get(inspect::stored)),
        ("/queries/{*name}", post(query::stored)),
        ("/check", post(inspect::check)),
        ("/explain", post(inspect::explain)),
        ("/complete", post(inspect::complete)),
        ("/schema", get(inspect::schema)),
        ("/info", get(inspect::info)),
        ("/metrics", get(metrics::report)),
        ("/health", get(inspect::health)),
        ("/openapi.json", get(assets::openapi)),
    ];
    let wrong_method = || async {
        Problem::new(StatusCode::METHOD_NOT_ALLOWED, "wrong-method", "this route does not take that method")
    };
    let guard = |name: &'static str| from_fn_with_state((Arc::clone(&app), name), admit);
    let guarded = |name, route: MethodRouter<Arc<App>>| route.fallback(wrong_method).layer(guard(name));
    let router =
        routes.into_iter().fold(Router::new(), |all, (path, route)| all.route(path, guarded(path, route)));
    let router = router.route("/", guarded("/", get(assets::page)));
    let router = router.route("/workbench/{file}", guarded("/", get(assets::file)));
    router.fallback(any(|| async { not_found() }).layer(guard("none"))).with_state(app)
}

pub(super) fn not_found() -> Problem {
    Problem::new(StatusCode::NOT_FOUND, "not-found", "there is no such route")
        .with_help("/openapi.json lists the routes")
}

async fn admit(
    State((app, route)): State<(Arc<App>, &'static str)>,
    Extension(connection): Extension<Connection>,
    request: Request,
    next: Next,
) -> Response {
    let (start, access, headers) = (Instant::now(), &app.settings.access, request.headers());
    let mut response =
        match access.check_host(headers, connection.address).and_then(|()| access.check_origin(headers)) {
            Ok(None) => pass(&app, route, request, next).await.into_response(),
            Ok(Some(origin)) => {
                let answer = if request.method() == Method::OPTIONS {
                    Ok(preflight())
                } else {
                    pass(&app, route, request, next).await
                };
                let exposed = [(header::ACCESS_CONTROL_EXPOSE_HEADERS, "*")];
                ([(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin)], exposed, answer).into_response()
            }
            Err(problem) => problem.into_response(),
        };
    let fixed = ON_EVERY_ANSWER.iter().map(|(name, value)| (name.clone(), HeaderValue::from_static(value)));
    response.headers_mut().extend(fixed);
    app.metrics.count_request(route, response.status(), start.elapsed());
    response
}

/// The routes that need no token tell nothing of the data.
async fn pass(app: &App, route: &str, request: Request, next: Next) -> Answer {
    if !matches!(route, "/" | "/health" | "/openapi.json") {
        app.settings.access.check_token(request.headers())?;
    }
    Ok(next.run(request).await)
}

fn preflight() -> Response {
    let allowed = [
        (header::ACCESS_CONTROL_ALLOW_METHODS, "GET, POST"),
        (header::ACCESS_CONTROL_ALLOW_HEADERS, "authorization, content-type"),
        (header::ACCESS_CONTROL_MAX_AGE, "600"),
    ];
    (StatusCode::NO_CONTENT, allowed).into_response()
}
