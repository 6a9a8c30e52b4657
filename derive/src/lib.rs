//! `#[derive(UserValue)]` for [graphfold](https://docs.rs/graphfold).

use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;
use syn::{Data, DataStruct, DeriveInput, Error, Field, Fields, Type, parse_macro_input};

/// Implements `graphfold::DbUserValue` for a struct with named fields.
///
/// Each field is stored under its name. Its type must be `Clone`, `Into<DbValue>` and `TryFrom<DbValue>`, or an
/// `Option` of such a type, whose `None` is not written. A field `db_id: Option<DbId>` or
/// `db_id: Option<QueryId>` is not stored: it says which element the value is, and reading fills it in.
#[proc_macro_derive(UserValue)]
pub fn user_value(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    expand(&parse_macro_input!(input as DeriveInput)).unwrap_or_else(Error::into_compile_error).into()
}

fn expand(input: &DeriveInput) -> syn::Result<TokenStream> {
    let Data::Struct(DataStruct { fields: Fields::Named(fields), .. }) = &input.data else {
        return Err(Error::new_spanned(&input.ident, "`UserValue` needs a struct with named fields"));
    };
    let (id, stored): (Vec<_>, Vec<_>) = fields.named.iter().partition(|field| key(field) == "db_id");
    let (db_id, read_id) = match id.first() {
        None => (quote!(::core::option::Option::None), quote!()),
        Some(field) if is_option(field) => (
            quote!(::core::clone::Clone::clone(&self.db_id).map(::core::convert::Into::into)),
            quote!(db_id: ::core::option::Option::Some(::core::convert::Into::into(element.id)),),
        ),
        Some(field) => {
            return Err(Error::new_spanned(&field.ty, "`db_id` must be `Option<DbId>` or `Option<QueryId>`"));
        }
    };
    // Selecting a key that an element lacks is an error, so a type with optional fields selects all keys.
    let has_options = stored.iter().any(|field| is_option(field));
    let keys = stored.iter().filter(|_| !has_options).map(|field| key(field));
    let (reads, writes) = (stored.iter().map(|field| read(field)), stored.iter().map(|field| write(field)));
    let (name, (parameters, arguments, bounds)) = (&input.ident, input.generics.split_for_impl());
    Ok(quote! {
        #[automatically_derived]
        impl #parameters ::graphfold::DbUserValue for #name #arguments #bounds {
            fn db_id(&self) -> ::core::option::Option<::graphfold::QueryId> {
                #db_id
            }

            fn db_keys() -> ::std::vec::Vec<::graphfold::DbValue> {
                ::std::vec![#(::graphfold::DbValue::from(#keys)),*]
            }

            fn from_db_element(
                element: &::graphfold::DbElement,
            ) -> ::core::result::Result<Self, ::graphfold::DbError> {
                ::core::result::Result::Ok(Self { #read_id #(#reads),* })
            }

            fn to_db_values(&self) -> ::std::vec::Vec<::graphfold::DbKeyValue> {
                let mut pairs: ::std::vec::Vec<::graphfold::DbKeyValue> = ::std::vec![#(#writes),*];
                pairs.retain(|pair| !pair.value.is_null());
                pairs
            }
        }
    })
}

fn key(field: &Field) -> String {
    field.ident.as_ref().map(|name| name.unraw().to_string()).unwrap_or_default()
}

fn is_option(field: &Field) -> bool {
    let mut ty = &field.ty;
    // A type that passed through `macro_rules!` comes in an invisible group.
    while let Type::Group(group) = ty {
        ty = &group.elem;
    }
    matches!(ty, Type::Path(ty) if ty.path.segments.last().is_some_and(|last| last.ident == "Option"))
}

fn read(field: &Field) -> TokenStream {
    let (name, key) = (&field.ident, key(field));
    if is_option(field) {
        quote!(#name: element.optional(#key)?)
    } else {
        quote!(#name: element.required(#key)?)
    }
}

fn write(field: &Field) -> TokenStream {
    let (name, key) = (&field.ident, key(field));
    quote!(::graphfold::DbKeyValue::from((#key, ::core::clone::Clone::clone(&self.#name))))
}
