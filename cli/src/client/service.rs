//! The HTTP client of a provtree service.

use std::sync::OnceLock;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use provtree_core::api::Problem;
use provtree_core::net::{self, Backoff};
use provtree_core::{limits, text};
use reqwest::header::{CONTENT_TYPE, RETRY_AFTER};
use reqwest::{Method, Url};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::operator::Operator;
use crate::output::exit::usage;
use crate::output::out;

pub(crate) struct Service {
    base: Url,
    client: reqwest::Client,
    operator: Option<Box<Operator>>,
    /// Where the service has said that its public routes are, once it has refused one at `base`.
    edge: OnceLock<Box<Url>>,
}

pub(crate) struct Reply {
    pub(crate) status: u16,
    body: Vec<u8>,
    retry_after: Option<Duration>,
}

/// A route's path segments, not yet encoded.
type Route<'a> = &'a [&'a str];
type Query<'a> = &'a [(&'a str, &'a str)];

impl Service {
    const TIMEOUT: Duration = Duration::from_secs(40);
    /// How long one request may wait in all for the service's limits. A reservation lasts no longer.
    const LONGEST_WAIT: Duration = Duration::from_secs(limits::RESERVATION_SECONDS);
    const REPLY_BYTES: usize = 64 << 20;

    pub(crate) fn new(url: &str) -> Result<Self> {
        let base = Url::parse(text::trim(url)).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let mut base =
            base.ok_or_else(|| usage("--api or PROVTREE_API must start with http:// or https://"))?;
        base.set_fragment(None);
        base.set_query(None);
        Ok(Self { base, client: net::client(Self::TIMEOUT), operator: None, edge: OnceLock::new() })
    }

    #[must_use]
    pub(crate) fn operated_by(self, operator: Operator) -> Self {
        Self { operator: Some(Box::new(operator)), ..self }
    }

    pub(crate) fn base(&self) -> &Url {
        &self.base
    }

    pub(crate) async fn get<T: DeserializeOwned>(&self, route: Route<'_>, query: Query<'_>) -> Result<T> {
        self.send(Method::GET, route, query, None).await?.parse()
    }

    /// The body may be sent more than once, so the route must take a repeat as the same request.
    pub(crate) async fn post<T: DeserializeOwned>(
        &self,
        route: Route<'_>,
        body: &impl Serialize,
    ) -> Result<T> {
        self.send(Method::POST, route, &[], Some(serde_json::to_vec(body)?)).await?.parse()
    }

    /// Gives each page of a list to `take`, which returns the next one's cursor.
    pub(crate) async fn pages<T: DeserializeOwned>(
        &self,
        route: Route<'_>,
        query: Query<'_>,
        mut take: impl FnMut(T) -> Option<String>,
    ) -> Result<()> {
        let mut next = take(self.get(route, query).await?);
        while let Some(cursor) = next {
            let page = self.get(route, &[query, &[("cursor", &cursor)]].concat()).await;
            // Whatever the service holds against a later page, the user's input is not at fault.
            next = take(page.map_err(|error| anyhow!("the list broke off: {error:#}"))?);
            anyhow::ensure!(next != Some(cursor), "the service gives the same page again and again");
        }
        Ok(())
    }

    /// Sends a request, and again a few times while the service is unreachable or failing. On a 429 it waits
    /// for as long as it is told to.
    pub(crate) async fn send(
        &self,
        method: Method,
        route: Route<'_>,
        query: Query<'_>,
        body: Option<Vec<u8>>,
    ) -> Result<Reply> {
        let mut failing = Backoff::new(5, Duration::from_millis(100));
        let (mut throttled, mut waited) = (Backoff::new(10, Duration::from_millis(250)), Duration::ZERO);
        loop {
            let edge = self.edge.get().map(Box::as_ref).filter(|_| route.first() != Some(&"admin"));
            let mut request =
                self.client.request(method.clone(), url(edge.unwrap_or(&self.base), &method, route, query));
            if let Some(body) = &body {
                request = request.header(CONTENT_TYPE, "application/json").body(body.clone());
            }
            let mut request = request.build()?;
            if let Some(operator) = self.operator.as_ref().filter(|_| edge.is_none()) {
                operator.sign(&mut request)?;
            }
            match self.exchange(request).await {
                Ok(Reply { status: 429, retry_after: Some(wait), .. })
                    if waited + wait <= Self::LONGEST_WAIT =>
                {
                    out::note(format_args!("The service limits each address; waiting {} s.", wait.as_secs()));
                    tokio::time::sleep(wait).await;
                    waited += wait;
                }
                // API Gateway's own throttle does not say for how long.
                Ok(Reply { status: 429, retry_after: None, .. }) if throttled.again().await => {}
                Ok(Reply { status: 500.., .. }) | Err(_) if failing.again().await => {}
                Ok(reply) if edge.is_none() && route.first() != Some(&"admin") && self.learn_edge(&reply) => {
                }
                reply => return reply,
            }
        }
    }

    /// Keeps the address that an `edge_required` names. A remote service cannot name this machine, or plain HTTP.
    fn learn_edge(&self, reply: &Reply) -> bool {
        let problem = (reply.status == 403).then(|| reply.json::<Problem>().ok()).flatten();
        let edge =
            problem.and_then(|problem| Url::parse(&problem.service_url?).ok()).filter(
                |edge| match is_loopback(&self.base) {
                    true => is_loopback(edge) && edge.scheme() == self.base.scheme(),
                    false => edge.scheme() == "https" && edge.domain().is_some() && !is_loopback(edge),
                },
            );
        edge.map(|edge| self.edge.get_or_init(|| edge.into())).is_some()
    }

    async fn exchange(&self, request: reqwest::Request) -> Result<Reply> {
        let unreachable = |error| {
            let origin = self.base.origin().ascii_serialization();
            let mend = if is_loopback(&self.base) {
                "; start one with `provtree dev`, or name one with --api"
            } else {
                ""
            };
            anyhow!("the service at {origin} cannot be reached: {}{mend}", net::cause(error))
        };
        let reply = self.client.execute(request).await.map_err(unreachable)?;
        let status = reply.status().as_u16();
        let seconds = reply.headers().get(RETRY_AFTER).and_then(|value| value.to_str().ok()?.parse().ok());
        let retry_after = seconds.map(|seconds: u32| Duration::from_secs(seconds.max(1).into()));
        let body = net::body(reply, Self::REPLY_BYTES).await.map_err(unreachable)?;
        Ok(Reply { status, retry_after, body: body.context("the service's reply is too large")? })
    }

    /// Pays a local service's make-believe checkout, and says whether this was one.
    ///
    /// A remote service is never let to aim a request at this machine.
    pub(crate) async fn pay_if_local(&self, checkout_url: &str) -> Result<bool> {
        let Some(url) =
            Url::parse(checkout_url).ok().filter(|url| is_loopback(url) && is_loopback(&self.base))
        else {
            return Ok(false);
        };
        let reply = self.client.post(url).send().await;
        let status =
            reply.map_err(|error| anyhow!("the checkout cannot be reached: {}", net::cause(error)))?.status();
        // One that has closed is reported by its order.
        anyhow::ensure!(status.as_u16() < 400 || status.as_u16() == 410, "the checkout answered {status}");
        Ok(true)
    }
}

impl Reply {
    /// A success's body. A refusal becomes a [`Problem`].
    pub(crate) fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        self.check()?;
        self.json()
    }

    pub(crate) fn json<T: DeserializeOwned>(&self) -> Result<T> {
        serde_json::from_slice(&self.body).map_err(|error| {
            anyhow!(
                "the reply is not a provtree service's; check --api ({})",
                text::excerpt(&error.to_string(), 200)
            )
        })
    }

    pub(crate) fn check(&self) -> Result<()> {
        if (200..300).contains(&self.status) {
            return Ok(());
        }
        Err(match self.json::<Problem>() {
            Ok(problem) if problem.code == "no_such_route" => {
                anyhow!(
                    "the service has no such route: it may only verify, or --api may have a path too many"
                )
            }
            Ok(problem) => problem.into(),
            // API Gateway's own refusals have only a message.
            Err(_) => {
                let body = self.json::<Value>().unwrap_or_default();
                let message = body["message"].as_str().unwrap_or("check --api");
                anyhow!("the service answered HTTP {}: {}", self.status, text::excerpt(message, 200))
            }
        })
    }
}

/// A route's URL. A segment that would not survive in a path goes in the query instead, as `-?id=VALUE`.
fn url(base: &Url, method: &Method, route: Route<'_>, query: Query<'_>) -> Url {
    let moved = route.iter().position(|segment| {
        matches!(*segment, "-" | "." | "..")
            // As an id, it would be taken for the route `POST /verify/ownership`.
            || (*segment == "ownership" && method == Method::GET)
            || segment.contains(|c: char| c.is_control() || "/?#%\\\u{fffd}".contains(c))
    });
    let mut url = base.clone();
    let segments = route.iter().enumerate().map(|(n, segment)| if Some(n) == moved { "-" } else { segment });
    url.path_segments_mut().expect("an HTTP URL has a path").pop_if_empty().extend(segments);
    for (name, value) in moved.map(|n| ("id", route[n])).iter().chain(query) {
        url.query_pairs_mut().append_pair(name, value);
    }
    url
}

pub(crate) fn is_loopback(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    host == "localhost" || host.parse().is_ok_and(|address: std::net::IpAddr| address.is_loopback())
}

/// Whether the service has said no to a request, as opposed to having failed to answer it.
pub(crate) fn is_refusal(error: &anyhow::Error) -> bool {
    error.downcast_ref::<Problem>().is_some_and(|problem| matches!(problem.status, 400..429))
}
