//! Which columns are the ends of an edge: by their names, and by what is below them.

use super::*;

#[test]
fn referral_and_database_headers_give_their_roles_and_direction() {
    for text in [
        "referral_id,date,referrer_email,referred_email,channel\n7,2026-03-10,a,b,app\n8,2026-03-11,b,c,app\n",
        "Referee,Referrer\nb,a\nc,b\n",
        "invitee_id;source;inviter_id\nb;web;a\nc;app;b\n",
        "customer_email,referred_by\na,\nb,a\nc,b\n",
        "id,name,joined,Referred By\na,Ann,2026-01-01,\nb,Bo,2026-01-02,a\nc,Cy,2026-01-03,b\n",
        "user,referred,invited_by\nb,yes,a\nc,no,b\n",
        "referrer_id,referrer_email,referred_email\n1,a,b\n2,b,c\n",
        "to_uid,kind,from_uid\nb,pal,a\nc,kin,b\n",
        ":END_ID(Person),:TYPE,:START_ID(Person)\nb,KNOWS,a\nc,KNOWS,b\n",
        "Timestamp,Your name,Who referred you?\n3/1/2026 10:00,b,a\n3/1/2026 11:00,c,b\n",
        "Customer,Friend\na,b\nb,c\n",
        "source,from,to\nweb,a,b\napp,b,c\n",
        "source,target,referrer\na,b,c\nb,c,a\n",
        "when,caller,callee\n2026-03-10 08:00,a,b\n2026-03-10 09:00,b,c\n",
        "giver,taker,from,to\na,b,2020-01-01,2021-01-01\nb,c,2020-06-01,2021-06-01\n",
    ] {
        let (graph, _) = read(text, "").unwrap_or_else(|error| panic!("{text:?}: {error}"));
        assert_eq!(describe(&graph), "a>b b>c", "{text:?}");
    }
}

#[test]
fn a_missing_referrer_is_a_customer_without_an_arc() {
    for nobody in ["", "NULL", "#N/A", "\\N", "NA", "nan", "None", "-"] {
        for quote in ["", "\""] {
            let text = format!("referrer,referred\n{nobody},a\na,{quote}b{quote}\n{nobody},c\n");
            has_notice(&reads_as(text, "", "a>b c"), "and 1 more like it are each taken as a node without an edge");
        }
    }
    reads_as("source,target\n#N/A,1\n1,2\nNA,3\n", "", "1>2 3");
    reads_as("customer,parent\na,\nb,a\n", "--columns parent,customer", "a>b");
    reads_as("inviter,invitee\na,b\nc,\n", "", "a>b c");
    has_notice(&reads_as("from,to\nNA,ZA\n", "", "NA>ZA"), "\"NA\" is taken as a node");
    has_notice(&reads_as("id,referrer_id\n1,0\n2,1\n", "", "0>1 1>2"), "referrer 0");
}

#[test]
fn a_time_or_a_row_number_is_no_end_and_the_cure_gives_the_graph() {
    let arcs = [(3, 1), (1, 4), (4, 2), (2, 3), (3, 4), (1, 2)];
    let expected = "1>2 1>4 2>3 3>1 3>4 4>2";
    let firsts: [fn(usize) -> String; 8] = [
        |row| format!("2026-03-1{row}"),
        |row| format!("1{row}/03/2026"),
        |row| format!("08:1{row}:00"),
        |row| (1_700_000_000 + 60 * (row % 4)).to_string(),
        |row| (140 + 20 * (row / 2)).to_string(),
        |row| row.to_string(),
        |row| format!("R-{row}x"),
        |row| format!("0.{}5", row % 3),
    ];
    for first in firsts {
        let text: String = arcs.iter().enumerate().map(|(row, (u, v))| format!("{},{u},{v}\n", first(row))).collect();
        is_refused(&text, "", &["line 1", "column 1 would be an end", "`columns = 2,3`"]);
        reads_as(&text, "--columns 2,3", expected);
    }
    is_refused("ticket,giver,taker\n900,a,b\n907,b,c\n903,a,c\n", "", &["shares no id", "`columns = giver,taker`"]);
    is_refused("channel,giver,taker\napp,a,b\nweb,b,c\napp,a,c\n", "", &["`columns = 2,3` (and `header = true`"]);
    reads_as("on,giver,taker\n2026-03-10,a@x,b@x\n", "", "a@x>b@x");
    is_refused("ticket,giver,taker\n907,1,2\n900,2,3\n950,3,1\n931,1,3\n912,2,1\n", "", &["`columns = giver,taker`"]);
    is_refused("who,whom,age1,age2\na,b,20,30\nb,c,30,41\nc,a,42,21\n", "", &["\"age1\"", "`columns = who,whom`"]);
    is_refused("ticket,giver,taker\n7,a@x,b@x\n9,a@x,c@x\n8,d@x,e@x\n", "", &["a key", "`columns = giver,taker`"]);
    is_refused("who,whom,start,end\na,b,1990,1995\nb,c,1991,1999\n", "", &["period", "`columns = who,whom`"]);
    is_refused("2026-03-10,a\n2026-03-11,b\n", "", &["dates"]);
}

#[test]
fn weights_and_attributes_do_not_pass_for_ends() {
    reads_as("0 1 2\n0 2 3\n0 3 1\n", "", "0>1 0>2 0>3");
    reads_as("0 1 2\n1 2 3\n2 3 1\n3 4 2\n4 5 1\n", "", "0>1 1>2 2>3 3>4 4>5");
    reads_as("1 2 1 1700000000\n2 3 1 1700000060\n", "", "1>2 2>3");
    reads_as("1700000001 1700000002 5\n1700000003 1700000004 6\n", "", "1700000001>1700000002 1700000003>1700000004");
    reads_as("2026-01-01,2026-01-02\n2026-01-02,2026-01-03\n", "", "2026-01-01>2026-01-02 2026-01-02>2026-01-03");
}

#[test]
fn ends_that_share_no_id_get_a_notice() {
    has_notice(&reads_as("referrer_id,referred_email\n1,a@x\n2,b@x\n", "", "1>a@x 2>b@x"), "share no id");
    let rows: String = (2..9).map(|id| format!("{}.0,{id}\n", id - 1)).collect();
    let floats = reads_as(format!("referrer,referred\n{rows}"), "", "1>2 2>3 3>4 4>5 5>6 6>7 7>8");
    assert!(floats.notices.iter().all(|notice| !notice.contains("share no id")), "{:?}", floats.notices);
    is_refused("node,friends\na,b|c\nb,a|c\nc,a\n", "--header", &["lists of ids"]);
}

#[test]
fn no_row_is_dropped_in_silence() {
    let skipped = |text, expected, line| has_notice(&reads_as(text, "", expected), line);
    skipped(
        "a b\nb #c\n#c a\n#d a\n# a note\n",
        "a>b b>#c",
        "line 3, \"#c a\", and 1 more like it are each skipped as a comment",
    );
    skipped("#red,a\na,b\n", "a>b", "line 1, \"#red a\", is skipped as a comment");
    skipped("order,from,to\n7,a,b\n#8,\"b\",c\n", "a>b", "line 3");
    skipped("from,to\na,b\nfrom,to\nb,c\n", "a>b b>c", "line 3, \"from to\", is skipped as a repeat of the header");
    reads_as("a b\n\"#c\" a\n", "", "#c>a a>b");
    reads_as("order,from,to\n#7,a,b\n#8,b,c\n", "", "a>b b>c");
    assert!(reads_as("#two words\n1 2\n#more words\n## 3\n", "--directed", "1>2").notices.is_empty());
}
